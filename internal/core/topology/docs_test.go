package topology

import (
	"regexp"
	"slices"
	"testing"

	"example.com/foresite/internal/testkit/checkout"
)

func TestTheManualsExamplesAreValid(t *testing.T) {
	page := checkout.Read(t, "docs/reference/topology.md")
	var capacities []int64
	for _, block := range regexp.MustCompile("(?s)```yaml\n(.*?)```").FindAllSubmatch([]byte(page), -1) {
		regions, err := ParseRegions(block[1])
		if err != nil {
			t.Fatalf("%v in:\n%s", err, block[1])
		}
		for _, region := range regions {
			capacities = append(capacities, region.Sites[1].Capacity)
		}
	}
	if want := []int64{4e12, 4e12, 8e12, 10e12, 4e12, 4e12}; !slices.Equal(capacities, want) {
		t.Errorf("the first sites hold %d, want %d", capacities, want)
	}
}
