//go:build integration || bench

package harness

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"example.com/foresite/internal/testkit/checkout"
)

// Command is a program with its input.
type Command struct {
	// Args holds the program and then its arguments.
	Args []string
	// Env adds to the test's environment, from which Foresite's own variables are left out.
	Env   []string
	Stdin string
}

func (c Command) prepare(ctx context.Context) *exec.Cmd {
	cmd := exec.CommandContext(ctx, c.Args[0], c.Args[1:]...)
	cmd.Env = slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "FORESITE_") })
	cmd.Env = append(cmd.Env, c.Env...)
	cmd.Stdin = strings.NewReader(c.Stdin)
	cmd.SysProcAttr = ownGroup()
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
	return cmd
}

// Result is what a finished command left.
type Result struct {
	Stdout, Stderr string
	// Status is the exit status, or -1 after a signal.
	Status int
}

// Try runs the command to its end, whatever its exit status.
func (c Command) Try(t testing.TB) Result {
	t.Helper()
	ctx, cancel := context.WithTimeout(context.WithoutCancel(t.Context()), 3*Patience)
	defer cancel()
	var stdout, stderr bytes.Buffer
	cmd := c.prepare(ctx)
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	err := cmd.Run()
	if cmd.ProcessState == nil || ctx.Err() != nil {
		t.Fatalf("%q did not run to its end: %v\n%s", c.Args, err, lastLines(stderr.String()))
	}
	return Result{stdout.String(), stderr.String(), cmd.ProcessState.ExitCode()}
}

// Run runs a command that must succeed, and returns its standard output.
func (c Command) Run(t testing.TB) string {
	t.Helper()
	result := c.Try(t)
	if result.Status != 0 {
		t.Fatalf("%q: exit status %d\n%s\n%s", c.Args, result.Status, lastLines(result.Stdout), lastLines(result.Stderr))
	}
	return result.Stdout
}

// Run runs a program that must succeed, and returns its standard output.
func Run(t testing.TB, args ...string) string {
	t.Helper()
	return Command{Args: args}.Run(t)
}

// Process is a command that runs in the background, and can be started again after it has ended.
type Process struct {
	Name string
	// Command is read at each start.
	Command Command
	// KeepsStacks has a Go program add its goroutines' stacks to the log that a failed test keeps.
	KeepsStacks bool

	t      testing.TB
	log    string
	cmd    *exec.Cmd
	exited chan struct{}
}

// Start runs a program in the background. The name labels its log.
func Start(t testing.TB, name string, args ...string) *Process {
	t.Helper()
	return Command{Args: args}.Start(t, name)
}

// Start runs the command in the background. The name labels its log.
func (c Command) Start(t testing.TB, name string) *Process {
	t.Helper()
	p := &Process{Name: name, Command: c, t: t, log: filepath.Join(t.TempDir(), "log")}
	p.Restart()
	t.Cleanup(func() {
		if t.Failed() {
			p.keepLog()
		}
		p.Kill()
	})
	return p
}

// Restart kills the process if it is running, and starts it again.
func (p *Process) Restart() {
	p.t.Helper()
	p.Kill()
	log, err := os.OpenFile(p.log, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o600)
	Check(p.t, err)
	defer func() { _ = log.Close() }()
	cmd, exited := p.Command.prepare(context.WithoutCancel(p.t.Context())), make(chan struct{})
	cmd.Stdout, cmd.Stderr = log, log
	Check(p.t, cmd.Start())
	p.cmd, p.exited = cmd, exited
	go func() {
		_ = cmd.Wait() // the status stays in ProcessState
		close(exited)
	}()
}

// Running reports whether the process has yet to exit.
func (p *Process) Running() bool {
	select {
	case <-p.exited:
		return false
	default:
		return p.cmd != nil
	}
}

// PID is the id of the process that was started last.
func (p *Process) PID() int { return p.cmd.Process.Pid }

// Signal sends the process a signal.
func (p *Process) Signal(signal syscall.Signal) {
	p.t.Helper()
	if err := p.cmd.Process.Signal(signal); err != nil {
		p.t.Fatalf("%s: %v", p.Name, err)
	}
}

// Kill sends SIGKILL to the process and its children, and waits for its end.
func (p *Process) Kill() {
	if p.Running() {
		_ = p.cmd.Cancel() // fails only if it has just exited
		<-p.exited
	}
}

// Stop sends SIGTERM and returns the exit status.
func (p *Process) Stop() int {
	p.t.Helper()
	p.Signal(syscall.SIGTERM)
	return p.Wait()
}

// Wait waits for the process to exit and returns its status.
func (p *Process) Wait() int {
	p.t.Helper()
	select {
	case <-p.exited:
	case <-time.After(Patience):
		p.t.Fatalf("gave up waiting for %s to exit", p.Name)
	}
	return p.cmd.ProcessState.ExitCode()
}

// Log is all that the process has written to either stream, over all its starts.
func (p *Process) Log() string {
	p.t.Helper()
	return ReadFile(p.t, p.log)
}

// Await is like the function Await, but fails at once if the process exits first.
func (p *Process) Await(what string, reached func() error) {
	p.t.Helper()
	Await(p.t, what, func() error {
		p.t.Helper()
		running := p.Running()
		err := reached()
		if err != nil && !running {
			p.t.Fatalf("%s exited with status %d before %s: %v", p.Name, p.Wait(), what, err)
		}
		return err
	})
}

// AwaitLog waits until the log holds the text.
func (p *Process) AwaitLog(text string) {
	p.t.Helper()
	p.Await("a line in the log of "+p.Name, func() error {
		if !strings.Contains(p.Log(), text) {
			return fmt.Errorf("none says %q", text)
		}
		return nil
	})
}

// AwaitURL waits until a URL that the process serves answers 200.
func (p *Process) AwaitURL(url string) {
	p.t.Helper()
	p.Await("an answer from "+p.Name, func() error {
		_, err := Get(url)
		return err
	})
}

// DumpStacks ends a Go program, even a frozen one, with every goroutine's stack in its log.
func (p *Process) DumpStacks() {
	if !p.Running() {
		return
	}
	_ = p.cmd.Process.Signal(syscall.SIGQUIT) // these fail only if it has just exited
	_ = p.cmd.Process.Signal(syscall.SIGCONT)
	select {
	case <-p.exited:
	case <-time.After(10 * time.Second):
	}
}

func (p *Process) keepLog() {
	log := p.Log()
	if p.KeepsStacks {
		p.DumpStacks()
	}
	kept := filepath.Join(checkout.Root(p.t), ".cache", "logs", p.t.Name(), p.Name+".log")
	Check(p.t, os.MkdirAll(filepath.Dir(kept), 0o755))
	Check(p.t, os.WriteFile(kept, []byte(p.Log()), 0o600))
	p.t.Logf("the end of %s:\n%s", kept, lastLines(log))
}

func lastLines(text string) string {
	lines := strings.Split(strings.TrimSpace(text), "\n")
	return strings.Join(lines[max(0, len(lines)-15):], "\n")
}
