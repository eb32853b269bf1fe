# Checks of what is under deploy. Included by the Makefile.

KUBERNETES_VERSION := 1.35

.PHONY: check-k8s

# The validator only warns of a kind that it has no schema for, which a misspelt one would be.
check-k8s: $(KUSTOMIZE) $(PYTHON)/installed
	mkdir -p .cache/k8s
	for dir in deploy/k8s/base deploy/k8s/overlays/*; do \
		built=.cache/k8s/$$(basename $$dir).yaml; \
		$(KUSTOMIZE) build $$dir > $$built; \
		$(PYTHON)/kubernetes-validate --strict --kubernetes-version $(KUBERNETES_VERSION) $$built \
			| awk '{ print } !/^INFO/ { bad = 1 } END { exit bad }'; \
	done
