//go:build lint

package foresite_test

import (
	"fmt"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"example.com/foresite/internal/testkit/checkout"
	"example.com/foresite/internal/testkit/coretest"
)

// The test builds a module in which every group imports every other, and lints it with our settings.
func TestTheLinterRejectsExactlyTheImportsAgainstTheTable(t *testing.T) {
	linter, err := exec.LookPath("golangci-lint")
	if err != nil {
		checkout.Missing(t, "golangci-lint is not installed")
	}
	module := t.TempDir()
	write := func(name, text string) {
		coretest.Must(t, os.MkdirAll(filepath.Join(module, path.Dir(name)), 0o755))
		coretest.Must(t, os.WriteFile(filepath.Join(module, name), []byte(text), 0o644))
	}
	write("go.mod", "module example.com/foresite\n\ngo 1.26\n")
	write(".golangci.yml", checkout.Read(t, ".golangci.yml"))
	table := importTable(t)
	forbidden := map[string]bool{} // by file
	for group, allowed := range table {
		write(group+"/leaf/leaf.go", "package leaf\n")
		for other := range table {
			file := fmt.Sprintf("%s/%s.go", group, path.Base(other))
			write(file, fmt.Sprintf("package group\n\nimport _ \"example.com/foresite/%s/leaf\"\n", other))
			nested := fmt.Sprintf("%s/inner/%s.go", group, path.Base(other))
			write(nested, fmt.Sprintf("package inner\n\nimport _ \"example.com/foresite/%s/leaf\"\n", other))
			free := other == group || allowed[0] == "anything" || slices.Contains(allowed, path.Base(other))
			forbidden[file], forbidden[nested] = !free, !free
		}
	}
	lint := exec.CommandContext(t.Context(), linter, "run", "--enable-only", "depguard", "--allow-parallel-runners", "./...")
	lint.Dir = module
	lint.Env = append(os.Environ(), "GOLANGCI_LINT_CACHE="+t.TempDir())
	output, err := lint.CombinedOutput()
	if err == nil {
		t.Fatalf("the linter found nothing:\n%s", output)
	}
	for file, want := range forbidden {
		if rejected := strings.Contains("\n"+string(output), "\n"+file+":3:8: import"); rejected != want {
			t.Errorf("%s: rejected is %v, want %v", file, rejected, want)
		}
	}
	if t.Failed() {
		t.Logf("%s", output)
	}
}
