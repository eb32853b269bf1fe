package store

import (
	"os"
	"syscall"
)

func changedAt(info os.FileInfo) int64 { return info.Sys().(*syscall.Stat_t).Ctimespec.Sec }

func syncFileSystem(*os.File) error { return syscall.Sync() }
