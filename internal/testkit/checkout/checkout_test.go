package checkout

import (
	"os"
	"path/filepath"
	"runtime"
	"testing"
)

// ending notes how a helper ends a test.
type ending struct {
	testing.TB
	how string
}

func (e *ending) Fatal(...any) { e.end("failed") }
func (e *ending) Skip(...any)  { e.end("skipped") }

func (e *ending) end(how string) {
	e.how = how
	runtime.Goexit()
}

func TestAnAbsentFileNeverPassesUnnoticedUnderCI(t *testing.T) {
	top := t.TempDir()
	for _, file := range []string{"main/go.mod", "main/docs/page.md", "main/a/b/c/d.go", "shared/data.csv"} {
		path := filepath.Join(top, file)
		if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, nil, 0o644); err != nil {
			t.Fatal(err)
		}
	}
	t.Chdir(filepath.Join(top, "main/a/b/c"))
	for name, c := range map[string]struct {
		find             func(testing.TB)
		locally, underCI string
	}{
		"a page":             {func(t testing.TB) { Read(t, "docs/page.md") }, "passed", "passed"},
		"an absent page":     {func(t testing.TB) { Path(t, "docs/gone.md") }, "failed", "failed"},
		"shared data":        {func(t testing.TB) { Shared(t, "data.csv") }, "passed", "passed"},
		"absent shared data": {func(t testing.TB) { Shared(t, "gone.csv") }, "skipped", "failed"},
		"an absent program":  {func(t testing.TB) { Missing(t, "no nginx") }, "skipped", "failed"},
	} {
		for ci, want := range map[string]string{"": c.locally, "true": c.underCI} {
			t.Setenv("CI", ci)
			test, done := &ending{TB: t, how: "passed"}, make(chan struct{})
			go func() {
				defer close(done)
				c.find(test)
			}()
			<-done
			if test.how != want {
				t.Errorf("with CI=%q, a test that needs %s has %s, want %s", ci, name, test.how, want)
			}
		}
	}
}
