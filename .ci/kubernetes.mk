# Checks of what is under deploy. Included by the Makefile.

# The schemas that the manifests are validated against.
KUBERNETES_VERSION := 1.35

HELM          := .cache/tools/helm@4.2.0/bin/helm
CONTROL_PLANE := .cache/tools/kubernetes@1.34.3-etcd@3.4.16/bin
OPERATOR_CRDS := .cache/tools/prometheus-operator@v0.93.0/crds.yaml

.PHONY: check-k8s check-k8s-schemas

check-k8s: check-k8s-schemas $(HELM) $(CONTROL_PLANE)/kube-apiserver $(OPERATOR_CRDS)
	PATH="$(CURDIR)/$(dir $(HELM)):$(CURDIR)/$(CONTROL_PLANE):$$PATH" \
		go test -tags integration -count 1 -run '^TestOnAControlPlane$$' $(TESTFLAGS) ./integration/k8s -crds '$(CURDIR)/$(OPERATOR_CRDS)'

# The validator only warns of a kind that it has no schema for, which a misspelt one would be.
check-k8s-schemas: $(KUSTOMIZE) $(HELM) $(PYTHON)/installed
	rm -rf .cache/k8s && mkdir -p .cache/k8s
	for dir in deploy/k8s/base deploy/k8s/overlays/*; do \
		$(KUSTOMIZE) build $$dir > .cache/k8s/$$(basename $$dir).yaml; \
	done
	$(HELM) template deploy/helm/foresite --values deploy/helm/foresite/values-trial.yaml \
		--set image.repository=foresite,image.tag=1,history.enabled=true,history.claim=logs > .cache/k8s/chart.yaml
	$(PYTHON)/kubernetes-validate --strict --kubernetes-version $(KUBERNETES_VERSION) .cache/k8s/*.yaml \
		| awk '!/^INFO/ { print; bad = 1 } END { exit bad || NR == 0 }'

integration: $(HELM)
integration: export PATH := $(CURDIR)/$(dir $(HELM)):$(PATH)

CONDA_INSTALL = \
	command -v micromamba >/dev/null || { echo "make needs micromamba on the PATH, to install $@ from conda-forge" >&2; exit 1; }; \
	rm -rf $(dir $(@D)); \
	micromamba create --yes --quiet --override-channels --channel conda-forge --prefix $(abspath $(dir $(@D)))

.cache/tools/helm@%/bin/helm:
	$(CONDA_INSTALL) kubernetes-helm=$*

.cache/tools/kubernetes@%/bin/kube-apiserver:
	$(CONDA_INSTALL) $(foreach part,server client,kubernetes-$(part)=$(firstword $(subst -etcd@, ,$*))) etcd=$(lastword $(subst -etcd@, ,$*))

.cache/tools/prometheus-operator@%/crds.yaml:
	mkdir -p $(@D)
	go -C / mod download github.com/prometheus-operator/prometheus-operator@$*
	module=$$(go -C / mod download -json github.com/prometheus-operator/prometheus-operator@$* | sed -n 's/.*"Dir": "\(.*\)",/\1/p'); \
	cat "$$module"/example/prometheus-operator-crd/monitoring.coreos.com_{podmonitors,prometheusrules}.yaml > $@
