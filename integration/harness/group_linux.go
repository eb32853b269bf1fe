//go:build integration || bench

package harness

import "syscall"

// ownGroup lets one signal reach a process's children too, and ends it even if the test crashes.
func ownGroup() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
}
