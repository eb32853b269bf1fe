//go:build integration

package manual

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"example.com/foresite/integration/harness"
)

// shell is one Bash that takes script after script, so that variables and jobs last as they do for a reader.
type shell struct {
	*harness.Process
	t *testing.T
	// input is a named pipe. The scripts' files go beside it, out of the reader's folder.
	input   *os.File
	scripts int
}

// startShell opens a shell in a folder, with the checkout's binary first on its path.
func startShell(t *testing.T, folder string) *shell {
	t.Helper()
	pipe := filepath.Join(t.TempDir(), "input")
	harness.Check(t, syscall.Mkfifo(pipe, 0o600))
	input, err := os.OpenFile(pipe, os.O_RDWR, 0) // opening it only to write would wait for the shell
	harness.Check(t, err)
	t.Cleanup(func() { _ = input.Close() })
	path := filepath.Dir(harness.Foresite(t)) + string(os.PathListSeparator) + os.Getenv("PATH")
	bash := harness.Command{Args: []string{harness.Need(t, "bash"), "-o", "pipefail", pipe}, Env: []string{"PATH=" + path}}
	s := &shell{Process: bash.Start(t, "bash"), t: t, input: input}
	s.send("cd '%s'", folder)
	return s
}

func (s *shell) send(format string, paths ...any) {
	s.t.Helper()
	_, err := fmt.Fprintf(s.input, format+"\n", paths...)
	harness.Check(s.t, err)
}

// run returns once a script has ended. Its output goes on growing while a job that it started prints.
// The error names the commands that failed.
func (s *shell) run(script string) (output func() string, err error) {
	s.t.Helper()
	s.scripts++
	base := fmt.Sprint(s.input.Name(), s.scripts)
	printed, failed, done := base+".printed", base+".failed", base+".done"
	harness.Check(s.t, os.WriteFile(failed, nil, 0o600))
	s.send(`trap 'echo "$BASH_COMMAND" >> "%s"' ERR`, failed)
	s.send("{\n%s} > '%s' 2>&1\n: > '%s'", script, printed, done)
	s.Await("the end of\n"+script, func() error {
		_, err := os.Stat(done)
		return err
	})
	output = func() string { return harness.ReadFile(s.t, printed) }
	if commands := strings.TrimSpace(harness.ReadFile(s.t, failed)); commands != "" {
		return output, fmt.Errorf("this failed:\n%s\nand the commands printed\n%s", commands, output())
	}
	return output, nil
}
