//go:build integration

package k8s

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"
	"time"

	"go.yaml.in/yaml/v3"

	"example.com/foresite/integration/harness"
	"example.com/foresite/internal/testkit/checkout"
)

type rule struct {
	Alert  string `yaml:",omitempty"`
	Record string `yaml:",omitempty"`
	Expr   string
}

type ruleFile struct{ Groups []ruleGroup }

type ruleGroup struct {
	Name  string
	Rules []rule
}

func monitoringFile(t *testing.T, name string) string {
	return checkout.Path(t, "deploy", "k8s", "monitoring", name)
}

func alerts(t *testing.T) []rule {
	var file ruleFile
	harness.Check(t, yaml.Unmarshal([]byte(harness.ReadFile(t, monitoringFile(t, "alerts.yaml"))), &file))
	return file.Groups[0].Rules
}

func panelQueries(t *testing.T) (queries []rule) {
	var dashboard struct {
		Panels []struct{ Targets []struct{ Expr string } }
	}
	harness.Check(t, json.Unmarshal([]byte(harness.ReadFile(t, monitoringFile(t, "dashboard.json"))), &dashboard))
	for _, panel := range dashboard.Panels {
		for _, target := range panel.Targets {
			expr := strings.ReplaceAll(target.Expr, "$__rate_interval", "5m")
			queries = append(queries, rule{Record: fmt.Sprint("query", len(queries)), Expr: expr})
		}
	}
	return queries
}

func TestAlertsFireOnTheirCases(t *testing.T) {
	cases := monitoringFile(t, "alerts_test.yaml")
	harness.Run(t, harness.Need(t, "promtool"), "test", "rules", cases)
	for _, path := range []string{cases, checkout.Path(t, "docs/guides/runbook.md")} {
		for _, alert := range alerts(t) {
			if !strings.Contains(harness.ReadFile(t, path), alert.Alert) {
				t.Errorf("%s does not cover %s", path, alert.Alert)
			}
		}
	}
}

func TestDashboardQueriesParse(t *testing.T) {
	text, err := yaml.Marshal(ruleFile{[]ruleGroup{{"dashboard", panelQueries(t)}}})
	harness.Check(t, err)
	harness.Run(t, harness.Need(t, "promtool"), "check", "rules", harness.WriteFile(t, "rules.yaml", string(text)))
}

// startOrigin serves every path with the same bytes, and returns its address.
func startOrigin(t *testing.T) string {
	origin := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		http.ServeContent(w, r, "film.mp4", time.Unix(1e9, 0), strings.NewReader(strings.Repeat("frame", 1000)))
	}))
	t.Cleanup(origin.Close)
	return origin.Listener.Addr().String()
}

var (
	series  = regexp.MustCompile(`\b((?:foresite|process)_\w+)(\{[^}]*\})?`)
	matcher = regexp.MustCompile(`(\w+)(=~?)"([^"]*)"`)
)

// checkMonitoring gives the pods some work, and then wants every series that an alert or a panel selects.
func checkMonitoring(t *testing.T, pods map[string]*harness.Service, token string) {
	var events strings.Builder
	const site, threeDays = "foresite-node-1", 3 * 24 * 3600
	for at, now := time.Now().Unix()-threeDays, time.Now().Unix(); at < now; at += 600 {
		fmt.Fprintf(&events, `{"time":%d,"site":%q,"item":"/film%d.mp4","size":5000}`+"\n", at, site, at%7)
	}
	fmt.Fprintln(&events, `{"kind":"flow","link":"origin>foresite-node-0","flows":1,"bytes":5000}`)
	request, err := http.NewRequest(http.MethodPost, pods["ingest"].URL+"/v1/events", strings.NewReader(events.String()))
	harness.Check(t, err)
	request.Header.Set("Authorization", "Bearer "+token)
	response, err := http.DefaultClient.Do(request)
	harness.Check(t, err)
	harness.Check(t, response.Body.Close())
	if response.StatusCode != http.StatusOK {
		t.Fatalf("ingest answered %s", response.Status)
	}
	queries := append(alerts(t), panelQueries(t)...)
	harness.Await(t, "the series of the alerts and the dashboard", func() error {
		if _, err := harness.Get(pods["node"].URL + "/vod/blue/seg0.ts"); err != nil {
			return err
		}
		var exposed harness.Samples
		for _, pod := range pods {
			samples, err := harness.Scrape(pod.URL)
			harness.Check(t, err)
			exposed = append(exposed, samples...)
		}
		for _, query := range queries {
			for _, selector := range series.FindAllStringSubmatch(query.Expr, -1) {
				if !exposes(exposed, selector[1], selector[2]) {
					return fmt.Errorf("no process exposes %s", selector[0])
				}
			}
		}
		return nil
	})
}

// exposes wants the value of a label that is matched exactly, and only the name of one matched by a pattern.
func exposes(samples harness.Samples, name, matchers string) bool {
	samples = samples.Select(name)
	for _, m := range matcher.FindAllStringSubmatch(matchers, -1) {
		label, exact, value := m[1], m[2] == "=", m[3]
		switch {
		case label == "namespace": // Prometheus adds it
		case exact:
			samples = samples.Select(name, label, value)
		case len(samples) > 0 && samples[0].Labels[label] == "":
			return false
		}
	}
	return len(samples) > 0
}
