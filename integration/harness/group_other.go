//go:build (integration || bench) && !linux

package harness

import "syscall"

// ownGroup lets one signal reach a process's children too.
func ownGroup() *syscall.SysProcAttr { return &syscall.SysProcAttr{Setpgid: true} }
