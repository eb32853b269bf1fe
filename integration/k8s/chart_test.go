//go:build integration

package k8s

import (
	"encoding/json"
	"maps"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"example.com/foresite/integration/harness"
	"example.com/foresite/internal/base/cachekey"
	"example.com/foresite/internal/core/topology"
	"example.com/foresite/internal/testkit/checkout"
	"example.com/foresite/internal/testkit/coretest"
)

func TestTheChartPassesHelmsLinter(t *testing.T) {
	for _, set := range valueSets {
		harness.Run(t, append([]string{harness.Need(t, "helm"), "lint"}, chartArgs(t, set)[1:]...)...)
	}
}

func TestBadValuesAreRefusedWithTheirNameAndTheCause(t *testing.T) {
	for _, c := range []struct{ set, values, want string }{
		{"plain", "image.repository=", "image.repository, and image.tag or image.digest, are required"},
		{"plain", "image.repository=foresite:1", "/image/repository"},
		{"plain", "kafka.brokers=null", "kafka.brokers and nats.servers are required"},
		{"plain", "kafka.brokers={kafka}", "/kafka/brokers/0"},
		{"plain", "kafak.tls=true", "'kafak' not allowed"},
		{"plain", "kafka.sasl=gssapi", "'scram-sha-512'"},
		{"plain", "kafka.sasl=plain", "kafka.sasl and services.kafkaUser go together"},
		{"plain", "kafka.sasl=plain,services.kafkaUser=a", "services.secrets.FORESITE_KAFKA_PASSWORD is required"},
		{"plain", "services.secrets=null", "services.secrets.FORESITE_TOKEN is required"},
		{"plain", "services.existingSecret=mine", "either services.secrets or services.existingSecret"},
		{"plain", "services.secrets.FORESITE_TOKN=a", "'FORESITE_TOKN' not allowed"},
		{"plain", "settings.kafka-password=a", "put FORESITE_KAFKA_PASSWORD in services.secrets"},
		{"plain", "settings.kafka=a:1", "settings.kafka: the chart sets this flag"},
		{"plain", "settings.FORESITE_POLICY=lru", "FORESITE_POLICY"},
		{"plain", "placer.replicas=two", "/placer/replicas"},
		{"plain", "placer.tolerations=all", "/placer/tolerations"},
		{"plain", "history.enabled=true", "history.claim is required"},
		{"plain", "topology=null", "topology is required"},
		{"plain", "topology=region.yaml", "use --set-file topology=FILE"},
		{"plain", "topology.sites[0].capactiy=1TB", "'capactiy' not allowed"},
		{"plain", "topology.sites[0].capacity=lots", "/topology/sites/0/capacity"},
		{"plain", "topology.links[0].between={origin,hma}", `a link names "hma"`},
		{"plain", "topology.sites[1].name=ber,topology.sites[1].capacity=1TB", `the site "ber" has no link`},
		{"plain", "topology.sites[1].name=ham,topology.sites[1].capacity=1TB", `"ham" is used twice`},
		{"plain", "sites.ham.zone=a", "sites.ham: its node needs an origin_url"},
		{"plain", "fullnameOverride=" + strings.Repeat("a", 41), "over 40 characters"},
		{"secure", "sites.muc.zone=a", `sites.muc: the topology has no site "muc"`},
		{"secure", "sites.Ham.zone=a", "'Ham'"},
		{"trial", "sites.east.anywhere=false", "sites.east: say where it is"},
		{"secure", "sites.ham.zon=a", "'zon' not allowed"},
		{"secure", "sites.ham.storage.size=90Gi", "too small for its capacity of 100GB: set storage.size to at least 95Gi"},
		{"secure", "sites.ham.service.nodePort=30000", "does not go with the type ClusterIP"},
		{"secure", "sites.twin.name=ham,sites.twin.zone=a", "can have only one node"},
		{"secure", "sites." + strings.Repeat("a", 39) + ".name=ham", "over 52 characters"},
		{"secure", "nodes.existingSecret=foresite", "give the nodes their own"},
		{"secure", "nodes.kafkaUser=", "kafka.sasl and nodes.kafkaUser go together"},
		{"secure", "trial.enabled=true", "brings brokers of its own"},
		{"trial", "nodes.secrets.FORESITE_PEER_TOKEN=only-for-a-trial", "FORESITE_TOKEN and FORESITE_PEER_TOKEN hold the same token"},
		{"trial", "nodes.secrets=null", "nodes.secrets.FORESITE_PEER_TOKEN is required"},
		{"everything", "sites.north.region=", "set sites.north.region"},
	} {
		if result := template(t, c.set, "--set", c.values).Try(t); result.Status == 0 || !strings.Contains(result.Stderr, c.want) {
			t.Errorf("%s with %s: status %d, want %q in\n%s", c.set, c.values, result.Status, c.want, result.Stderr)
		}
	}
}

func TestValuesReachTheProcessesUnchanged(t *testing.T) {
	const munich = `München: "$(HOME)"`
	k := kubelet{t: t, all: render(t, "everything")}
	regions, err := topology.ParseRegions([]byte(k.all.find("ConfigMap", "cdn-topology").Data["topology.json"]))
	harness.Check(t, err)
	north, south := regions[0].Spec(), regions[1].Spec()
	coretest.Equal(t, regions[0].Sites[1].Capacity, 4e12)
	coretest.Equal(t, north.Links[1].Price, 1e-7)
	coretest.Equal(t, regions[0].CacheKey.Spec().Rewrites[0], cachekey.Rewrite{Match: `^/s/\w+/(.*)<`, Replace: "/${1}"})
	coretest.List(t, []string{north.Sites[0].URL, north.Sites[1].URL, south.Sites[0].URL, south.Sites[1].Name},
		"https://cdn-site-north.video.svc:8081", "http://far.example:9000", "http://cdn-site-south.video.svc:8081", munich)
	coretest.Equal(t, k.data("", "cdn-services")["FORESITE_TOKEN"], "full: {{ x }}")
	coretest.Equal(t, k.all.find("StatefulSet", "cdn-site-north").container().Image, "foresite:next")
	coretest.Equal(t, k.all.find("StatefulSet", "cdn-site-north").container().Readiness.Get.Scheme, "HTTPS")
	coretest.Equal(t, k.all.find("PersistentVolumeClaim", "cdn-site-north").Metadata.Annotations["helm.sh/resource-policy"], "keep")
	coretest.Equal(t, len(k.all.find("PersistentVolumeClaim", "cdn-site-muc").Metadata.Annotations), 0)
	for workload, variables := range map[*object][]string{
		k.all.find("StatefulSet", "cdn-site-muc"): {"SITE=" + munich, "REGION=south", "PERSONAL_HEADER=X-User,X-Plan", "NATS_KEY=/etc/foresite/nats-cert/tls.key"},
		k.all.find("Deployment", "cdn-placer"):    {"MAX_ITEMS=5000000", "TRUST_TIMES=false", "SHADOW=true", "PREFIX=video", "KAFKA=a.example:19093,b.example:19093"},
	} {
		env := k.environment(workload, 0)
		for _, variable := range variables {
			if !slices.Contains(env, "FORESITE_"+variable) {
				t.Errorf("%s lacks %s in %q", workload.Metadata.Name, variable, env)
			}
		}
		if result := (harness.Command{Args: []string{harness.Foresite(t), "policies"}, Env: env}).Try(t); strings.Contains(result.Stderr, "is unknown") {
			t.Errorf("%s: %s", workload.Metadata.Name, result.Stderr)
		}
	}
}

func TestTheNetworkPoliciesOpenThePortsThatTheValuesName(t *testing.T) {
	text := template(t, "everything", "--show-only", "templates/network.yaml").Run(t)
	for _, port := range []string{"19093", "14222", "8443", "9000", "7000", "7001"} {
		if !regexp.MustCompile(`port"?: ?` + port + `\}`).MatchString(text) {
			t.Errorf("port %s is closed in\n%s", port, text)
		}
	}
}

func TestATopologyFileCanBeGivenAsItIs(t *testing.T) {
	file := checkout.Path(t, "deploy/k8s/overlays/sites/topology.yaml")
	want, err := topology.Load(file)
	harness.Check(t, err)
	got, err := topology.ParseRegions([]byte(render(t, "secure", "--set-file", "topology="+file).find("ConfigMap", "foresite-topology").Data["topology.json"]))
	harness.Check(t, err)
	if !reflect.DeepEqual(got[0].Spec(), want.Spec()) {
		t.Errorf("got %+v, want %+v", got[0].Spec(), want.Spec())
	}
}

func TestTheSchemaKnowsEveryKeyOfATopology(t *testing.T) {
	var schema struct {
		Definitions map[string]struct{ Properties map[string]json.RawMessage }
	}
	harness.Check(t, json.Unmarshal([]byte(checkout.Read(t, "deploy/helm/foresite/values.schema.json")), &schema))
	for name, kind := range map[string]reflect.Type{
		"region": reflect.TypeFor[topology.Spec](), "topologySite": reflect.TypeFor[topology.SiteSpec](),
		"link": reflect.TypeFor[topology.LinkSpec](), "cacheKey": reflect.TypeFor[cachekey.Spec](),
	} {
		var keys []string
		for field := range kind.Fields() {
			if key := field.Tag.Get("yaml"); key != "-" && !strings.HasPrefix(key, "box") { // set-top pools are for backtests
				keys = append(keys, key)
			}
		}
		slices.Sort(keys)
		coretest.List(t, slices.Sorted(maps.Keys(schema.Definitions[name].Properties)), keys...)
	}
}

func TestTheChartHasTheSameRulesAndDashboard(t *testing.T) {
	var got struct{ Spec ruleFile }
	text := template(t, "plain", "--set", "prometheusRule.enabled=true", "--show-only", "templates/monitoring.yaml").Run(t)
	harness.Check(t, yaml.Unmarshal([]byte(text), &got))
	coretest.List(t, got.Spec.Groups[0].Rules, alerts(t)...)
	dashboard := render(t, "everything").find("ConfigMap", "cdn-dashboard").Data["foresite.json"]
	coretest.Equal(t, strings.TrimSpace(dashboard), strings.TrimSpace(harness.ReadFile(t, monitoringFile(t, "dashboard.json"))))
}
