//go:build integration

package release_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"example.com/foresite/integration/harness"
)

// Each shell gets a terminal, and is typed at as a person would.
func TestTabCompletesInRealShells(t *testing.T) {
	keys := [][2]string{
		{"back", "backtest"},
		{"help rou", "help router"},
		{"backtest --warm", "backtest --warmup"},
		{"backtest --log-format j", "backtest --log-format json"},
		{"backtest --log-format=j", "backtest --log-format=json"},
		{"backtest --policy lru:n=2,s3", "backtest --policy lru:n=2,s3fifo"},
		{"backtest --policy=lru:n=2,s3", "backtest --policy=lru:n=2,s3fifo"},
		{"backtest acc", "backtest access log.gz"},
		{`backtest access\ log.gz --topology ri`, "backtest access log.gz --topology ring.yaml"},
		{"backtest --topology=ri", "backtest --topology=ring.yaml"},
		{"backtest --warmup ri", "backtest --warmup ri"},
		{"node --dir ac", "node --dir active"},
		{"node --dir=ac", "node --dir=active"},
		{"completion fish --log-level error --log-f", "completion fish --log-level error --log-format"},
	}
	for name, shell := range map[string]struct{ start, load string }{
		"bash":      {"bash --norc", `eval "$(foresite completion bash)"`},
		"zsh":       {"zsh --no-rcs", "bindkey -e; autoload compinit; compinit -u; source <(foresite completion zsh)"},
		"zsh-fpath": {"zsh --no-rcs", "bindkey -e; foresite completion zsh >_foresite; fpath+=$PWD; autoload compinit; compinit -u"},
		"fish":      {"fish --no-config", "foresite completion fish | source"},
	} {
		t.Run(name, func(t *testing.T) {
			harness.Need(t, strings.Fields(shell.start)[0])
			home := t.TempDir()
			harness.Run(t, "env", "-C", home, "touch", "access log.gz", "ring.yaml")
			harness.Check(t, os.Mkdir(filepath.Join(home, "active"), 0o755))
			typed := shell.load + "\n"
			for _, line := range keys {
				// Ctrl-A goes to the start of the line, which is then printed and not run.
				typed += fmt.Sprintf("foresite %s\t\x01echo >>completed \n", line[0])
			}
			harness.Command{
				Args: []string{"env", "-C", home, harness.Need(t, "script"), "--quiet", "--command", shell.start, "/dev/null"},
				Env: []string{
					"HOME=" + home, "XDG_CONFIG_HOME=" + home, "XDG_DATA_HOME=" + home, "TERM=vt100",
					"PATH=" + filepath.Dir(harness.Foresite(t)) + ":" + os.Getenv("PATH"),
				},
				Stdin: typed + "exit\n",
			}.Run(t)
			completed := strings.Split(strings.TrimSpace(harness.ReadFile(t, filepath.Join(home, "completed"))), "\n")
			if len(completed) != len(keys) {
				t.Fatalf("got %q", completed)
			}
			for i, line := range keys {
				if strings.TrimSuffix(completed[i], "/") != "foresite "+line[1] { // zsh takes back the slash after a folder
					t.Errorf("%q became %q, want %q", line[0], completed[i], line[1])
				}
			}
		})
	}
}
