package topology

import (
	"encoding/json"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

const example = `region: south
timezone: Europe/Berlin
origin: origin
origin_url: http://origin.example:8080
sites:
  - name: München
    capacity: 1.5TB
    role: mid
  - {name: town, boxes: 3, box_storage: 2GB}
links:
  - between: [origin, München]
    bandwidth: 40Gbps
    latency: 5 ms
  - between: [town, München]
`

func parse(t testing.TB, text string) *Topology {
	t.Helper()
	regions, err := ParseRegions([]byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return regions[0]
}

func wantSame[T any](t testing.TB, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
}

func TestExample(t *testing.T) {
	topo := parse(t, example)
	wantSame(t, []string{topo.Region, topo.Zone.String()}, []string{"south", "Europe/Berlin"})
	wantSame(t, topo.Sites, []Site{
		{Name: "origin", URL: "http://origin.example:8080"},
		{Name: "München", Capacity: 1.5e12, Role: MidTier},
		{Name: "town", Capacity: 6e9, Pool: Pool{Boxes: 3, Storage: 2e9, Streams: 2}},
	})
	wantSame(t, topo.Links, []Link{
		{From: 0, To: 1, Bandwidth: 40e9, Latency: 5 * time.Millisecond}, {From: 1, To: 0, Bandwidth: 40e9, Latency: 5 * time.Millisecond},
		{From: 2, To: 1, Bandwidth: 10e9}, {From: 1, To: 2, Bandwidth: 10e9},
	})
}

func TestSavedAndTypedForms(t *testing.T) {
	want := parse(t, example).Spec()
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(example)
	western, _ := charmap.Windows1252.NewEncoder().String(example)
	indented, _ := json.MarshalIndent(want, "\t", "\t")
	for name, text := range map[string]string{
		"BOM": "\ufeff" + example, "UTF-16": utf16, "windows-1252": western,
		"CRLF": strings.ReplaceAll(example, "\n", "\r\n"), "CR": strings.ReplaceAll(example, "\n", "\r"),
		"code fence": "```yaml\n" + example + "```\n", "document markers": "---\n" + example + "---\n",
		"no-break spaces":    strings.NewReplacer(": ", ":\u00a0", "  ", "\u00a0\u00a0").Replace(example),
		"decomposed accent":  strings.Replace(example, "ü", "u\u0308", 1),
		"padded name":        strings.Replace(example, "name: town", `name: " town "`, 1),
		"capital role":       strings.Replace(example, "role: mid", "role: Mid", 1),
		"JSON with tabs":     "\t" + string(indented),
		"JSON with escaping": strings.NewReplacer("/", `\/`, "ü", `\u00fc`).Replace(string(indented)),
	} {
		t.Run(name, func(t *testing.T) { wantSame(t, parse(t, text).Spec(), want) })
	}
	topo := parse(t, `{"sites":[{"name":"\ud83d\ude00\\/","capacity":1}],"links":[{"between":["origin","😀\\/"]}]}`)
	wantSame(t, topo.Sites[1].Name, `😀\/`)
}

func TestFaultsNameTheFileTheLineAndTheCause(t *testing.T) {
	for _, c := range []struct{ old, new, want string }{
		{"[town, München]", "[town, Munich]", `line 14: link 2 ["town" "Munich"]: unknown site "Munich"`},
		{"  - between: [town, München]\n", "", `line 9: site "town" is unreachable`},
		{"1.5TB", "1.5TX", `line 6: site "München": capacity: "1.5TX" has the unknown unit "TX"`},
		{"    capacity: 1.5TB\n", "", `line 6: site "München": it has no capacity`},
		{"40Gbps", "40GBps", "line 11: link 1"},
		{"40Gbps", "0", "bandwidth is zero"},
		{"5 ms", "5", `latency "5" has a bad unit`},
		{"[town, München]", "[town, town]", "joins a site to itself"},
		{"[town, München]", "[München, origin]", "repeats another link"},
		{"[town, München]", "[town]", "must name two sites"},
		{"[town, München]", "town", "line 14: a list belongs here"},
		{"name: town", "name: München", "line 9: site \"München\": another site has that name"},
		{"name: town", "name: origin", "is not listed among the sites"},
		{"name: town", "name: a>b", `holds ">"`},
		{"name: town", `name: "a\eb"`, "control character"},
		{"name: town", "name: \xcc\xe8\xf0\xe8", "line 9: it is not UTF-8"},
		{"boxes: 3", "boxes: many", "line 9: a whole number belongs here"},
		{"boxes: 3", "boxes: 3, capacity: 1GB", "is not boxes × box_storage"},
		{"boxes: 3", "boxes: 0", "a pool has 1 to"},
		{"role: mid", "role: core", `unknown role "core"`},
		{"role: mid", "rolle: mid", `line 8: unknown key "rolle": a site has name, capacity`},
		{"latency:", "delay:", `line 13: unknown key "delay": a link has`},
		{"region:", "Region:", `line 1: unknown key "Region": a region has`},
		{"    role", "\trole", "found a tab"},
		{"Europe/Berlin", "Mars", "line 2: unknown time zone"},
		{"http://origin", "http://me:secret@origin", "line 4: origin: its URL must look like"},
		{"links:", "---\nlinks:", "line 10: a second document"},
		{"links:", "regions: [{}]\nlinks:", "beside regions"},
		{example, "", "has no sites"},
		{example, "time,item\n1,a\n", "line 1: keys with values belong here"},
		{example, strings.Repeat("#", MaxFileBytes+1), "larger than the limit"},
	} {
		path := filepath.Join(t.TempDir(), "t.yaml")
		if err := os.WriteFile(path, []byte(strings.Replace(example, c.old, c.new, 1)), 0o600); err != nil {
			t.Fatal(err)
		}
		_, err := Load(path)
		if err == nil || !strings.HasPrefix(err.Error(), path+": ") || !strings.Contains(err.Error(), c.want) || strings.Contains(err.Error(), "secret") {
			t.Errorf("%.40q: got %v, want %q", c.new, err, c.want)
		}
	}
}

func TestSeveralRegions(t *testing.T) {
	region := func(name, capacity string) string {
		return "- region: " + name + "\n  links: [{between: [origin, a]}]\n  sites:\n  - {name: a, capacity: " + capacity + "}\n"
	}
	regions, err := ParseRegions([]byte("regions:\n" + region("east", "1") + region("west", "2")))
	if err != nil || len(regions) != 2 || regions[1].Region != "west" || regions[1].Sites[1].Capacity != 2 {
		t.Fatalf("got %v, %v", regions, err)
	}
	for second, want := range map[string]string{
		region("east", "2"): `line 6: region "east": another region`, region("west", "x"): `line 9: region "west": site "a": capacity`,
	} {
		if _, err := ParseRegions([]byte("regions:\n" + region("east", "1") + second)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// FuzzParseRegions holds that whatever is accepted survives being spelled out and built again, as it is on the bus.
func FuzzParseRegions(f *testing.F) {
	f.Add([]byte(example))
	f.Add([]byte(`{"regions":[{"sites":[{"name":"a\/","capacity":"1"}],"links":[{"between":["origin","a/"]}]}]}`))
	f.Fuzz(func(t *testing.T, text []byte) {
		regions, _ := ParseRegions(text)
		for _, topo := range regions {
			again, err := topo.Spec().Build()
			if err != nil {
				t.Fatal(err)
			}
			wantSame(t, again.Sites, topo.Sites)
			wantSame(t, again.Links, topo.Links)
		}
	})
}

func TestAJSONTopologyMayHaveCommentLines(t *testing.T) {
	regions, err := ParseRegions([]byte(`{
	// the north: one site
	"sites": [{"name": "a", "capacity": 5, "url": "http://a"}], "links": [{"between": ["origin", "a"]}]}`))
	if err != nil || regions[0].Sites[1].URL != "http://a" {
		t.Fatalf("got %v, %v", regions, err)
	}
}
