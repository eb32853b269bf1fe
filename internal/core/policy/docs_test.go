package policy_test

import (
	"slices"
	"strings"
	"testing"

	"example.com/foresite/internal/core/policy"
	"example.com/foresite/internal/testkit/checkout"
	"example.com/foresite/internal/testkit/coretest"
)

func manual(t *testing.T) string {
	t.Helper()
	return checkout.Read(t, "docs/reference/policies.md")
}

// settingRows spells each row of a table of settings as "policy key=default".
func settingRows(page string) (rows []string) {
	for _, table := range strings.Split(page, "| Setting | Of | Default | Meaning |\n")[1:] {
		table, _, _ = strings.Cut(strings.ReplaceAll(table, "`", ""), "\n\n")
		for _, line := range strings.Split(table, "\n")[1:] {
			cells := strings.Split(line, "|")
			for owner := range strings.SplitSeq(strings.TrimSpace(cells[2]), ", ") {
				rows = append(rows, owner+" "+strings.TrimSpace(cells[1])+"="+strings.TrimSpace(cells[3]))
			}
		}
	}
	return rows
}

func TestTheManualGivesEveryPolicyAndDefault(t *testing.T) {
	page := manual(t)
	var want []string
	expect := func(owner string, settings []policy.Setting) {
		for _, s := range settings {
			want = append(want, owner+" "+s.Name+"="+s.Default)
		}
	}
	expect("any", policy.AdmissionSettings())
	expect("conventional", policy.PoolSettings())
	for _, definition := range policy.Table() {
		if !strings.Contains(page, "`"+definition.Name+"`") {
			t.Errorf("the manual does not name %s", definition.Name)
		}
		if definition.Name != policy.Default { // it has a page of its own
			expect(definition.Name, definition.Settings())
		}
	}
	got := settingRows(page)
	slices.Sort(got)
	slices.Sort(want)
	coretest.List(t, got, want...)
}
