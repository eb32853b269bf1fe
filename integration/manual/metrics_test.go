//go:build integration

package manual

import (
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"testing"

	"example.com/foresite/integration/harness"
	"example.com/foresite/internal/testkit/checkout"
)

const pricedSite = `
origin_url: http://%s
origin_price: 10
sites: [{name: a, capacity: 1GB, url: "http://%s"}]
links: [{between: [origin, a], peak_price: 1}]
`

// The root package reads the names from the code. This finds a metric that is made in a way which that
// does not know, and checks the labels.
func TestEverySeriesOfARunningRegionHasARowWithItsLabels(t *testing.T) {
	control, origin, site := harness.FreeAddr(t), harness.FreeAddr(t), harness.FreeAddr(t)
	region := harness.StartUpAt(t, control, harness.WriteFile(t, "region.yaml", fmt.Sprintf(pricedSite, origin, site)))
	harness.Start(t, "origin", harness.Foresite(t), "sample-origin", "--listen", origin).AwaitURL("http://" + origin + "/readyz")
	node := harness.Start(t, "node", append([]string{harness.Foresite(t), "node", "--site", "a", "--dir", t.TempDir()}, region...)...)
	node.AwaitURL("http://" + site + "/vod/red/seg0.ts")

	var samples harness.Samples
	harness.Await(t, "the placer to count the request", func() (err error) {
		samples, err = harness.Scrape("http://" + control)
		if err == nil && samples.Sum("foresite_requests_total") == 0 {
			return errors.New("it has counted none")
		}
		return err
	})
	ofNode, err := harness.Scrape("http://" + site)
	harness.Check(t, err)

	page := checkout.Read(t, "docs/reference/metrics.md")
	for _, sample := range append(samples, ofNode...) {
		if !strings.HasPrefix(sample.Name, "foresite_") {
			continue
		}
		row := regexp.MustCompile("(?m)^\\|[^|]*`" + sample.Name + "`[^|]*\\|([^|]*)\\|").FindStringSubmatch(page)
		if row == nil {
			t.Fatalf("the page has no row for %s", sample.Name)
		}
		if sample.Labels["service"] != "" { // the page says once that these have both
			delete(sample.Labels, "service")
			delete(sample.Labels, "region")
		}
		listed := strings.Fields(strings.NewReplacer("`", "", ",", "").Replace(row[1]))
		slices.Sort(listed)
		if exposed := slices.Sorted(maps.Keys(sample.Labels)); !slices.Equal(exposed, listed) {
			t.Fatalf("%s has the labels %q, and the page gives %q", sample.Name, exposed, listed)
		}
	}
}
