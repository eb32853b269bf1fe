//go:build integration

package k8s

import (
	"slices"
	"strings"
	"testing"

	"example.com/foresite/internal/base/secret"
)

func TestEachWorkloadGetsOnlyItsSecrets(t *testing.T) {
	shared := map[string]string{}
	for _, variable := range secret.Variables() {
		shared[string(variable)] = "shared"
	}
	want := map[string]string{
		"foresite-ingest":     "EVENTS_TOKEN KAFKA_PASSWORD TOKEN",
		"foresite-forecaster": "KAFKA_PASSWORD NATS_PASSWORD NATS_TOKEN",
		"foresite-placer":     "KAFKA_PASSWORD NATS_PASSWORD NATS_TOKEN",
		"foresite-router":     "KAFKA_PASSWORD NATS_PASSWORD NATS_TOKEN TOKEN VIEW_TOKEN",
		"foresite-history":    "KAFKA_PASSWORD",
		"foresite-node":       "",
	}
	for _, overlay := range []string{"overlays/secure", "overlays/history"} {
		k := kubelet{t: t, all: build(t, overlay), secrets: map[string]map[string]string{"foresite": shared, "foresite-node": {}}}
		for _, workload := range k.all.workloads() {
			var got []string
			for _, entry := range k.environment(&workload.Spec.Template.Spec.Containers[0], "pod") {
				if name, isShared := strings.CutSuffix(entry, "=shared"); isShared {
					got = append(got, strings.TrimPrefix(name, "FORESITE_"))
				}
			}
			slices.Sort(got)
			if name := workload.Metadata.Name; strings.Join(got, " ") != want[name] {
				t.Errorf("%s: %s gets %v of the services' Secret, want %q", overlay, name, got, want[name])
			}
		}
	}
}

func TestTheTrialsNodesHaveAPeerTokenAndNoOther(t *testing.T) {
	k := kubelet{t: t, all: build(t, "overlays/trial")}
	env := k.environment(&k.all.find("StatefulSet", "foresite-node").Spec.Template.Spec.Containers[0], "pod")
	tokens := slices.DeleteFunc(env, func(entry string) bool { return !strings.Contains(entry, "TOKEN=") })
	if len(tokens) != 1 || !strings.HasPrefix(tokens[0], "FORESITE_PEER_TOKEN=") {
		t.Errorf("they have %v", tokens)
	}
}
