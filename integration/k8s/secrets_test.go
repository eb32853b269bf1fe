//go:build integration

package k8s

import (
	"slices"
	"strings"
	"testing"

	"example.com/foresite/internal/base/secret"
)

// secretsOf lists the variables, and the mounted files, through which a workload gets a value.
func (k *kubelet) secretsOf(workload *object, value string) (variables, files []string) {
	for _, entry := range k.environment(workload, 0) {
		if name, has := strings.CutSuffix(entry, "="+value); has {
			variables = append(variables, strings.TrimPrefix(name, "FORESITE_"))
		}
	}
	for _, v := range workload.Spec.Template.Spec.Volumes {
		for name, text := range k.files(v) {
			if text == value {
				files = append(files, strings.TrimPrefix(name, "FORESITE_"))
			}
		}
	}
	slices.Sort(files)
	return variables, files
}

func everySecret(value string) map[string]string {
	data := map[string]string{}
	for _, variable := range secret.Variables() {
		data[string(variable)] = value
	}
	return data
}

func TestEachWorkloadGetsOnlyItsSecretsAndEachAsAFile(t *testing.T) {
	want := map[string]string{
		"ingest":     "EVENTS_TOKEN KAFKA_PASSWORD TOKEN",
		"forecaster": "KAFKA_PASSWORD NATS_PASSWORD NATS_TOKEN",
		"placer":     "KAFKA_PASSWORD NATS_PASSWORD NATS_TOKEN",
		"router":     "KAFKA_PASSWORD NATS_PASSWORD NATS_TOKEN TOKEN VIEW_TOKEN",
		"Job":        "KAFKA_PASSWORD",
		"node":       "",
	}
	for install, all := range map[string]manifests{
		"secure": build(t, "overlays/secure"), "history": build(t, "overlays/history"), "sites": build(t, "overlays/sites"),
		"chart": render(t, "secure", "--set", "history.enabled=true,history.claim=logs"),
	} {
		k := kubelet{t: t, all: all, secrets: map[string]map[string]string{
			"foresite": everySecret("shared"), "foresite-node": everySecret("own"), "foresite-ca": {"kafka.pem": "", "nats.pem": ""},
		}}
		for _, workload := range all.workloads() {
			allowed, isJob := want[workload.Kind]
			if !isJob {
				allowed = want[workload.command()]
			}
			if install == "chart" { // which knows that a user needs no token
				allowed = strings.ReplaceAll(allowed, " NATS_TOKEN", "")
			}
			variables, files := k.secretsOf(workload, "shared")
			if strings.Join(files, " ") != allowed || slices.ContainsFunc(variables, func(v string) bool { return !slices.Contains(files, v) }) {
				t.Errorf("%s: %s gets the files %v and the variables %v of the services' Secret, want %q", install, workload.Metadata.Name, files, variables, allowed)
			}
		}
	}
}

func TestTheTrialsNodesHaveAPeerTokenAndNoOther(t *testing.T) {
	for name, all := range map[string]manifests{"foresite-node": build(t, "overlays/trial"), "foresite-site-north": render(t, "trial")} {
		k, node := kubelet{t: t, all: all}, all.find("StatefulSet", name)
		for token, want := range map[string]string{
			"peers-only-for-a-trial": "PEER_TOKEN", "only-for-a-trial": "", "view-only-for-a-trial": "", "events-only-for-a-trial": "",
		} {
			variables, files := k.secretsOf(node, token)
			if got := strings.Join(slices.Compact(append(variables, files...)), " "); got != want {
				t.Errorf("%s has %s as %q", name, token, got)
			}
		}
	}
}
