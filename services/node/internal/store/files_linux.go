package store

import (
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

func changedAt(info os.FileInfo) int64 { return info.Sys().(*syscall.Stat_t).Ctim.Sec }

func syncFileSystem(file *os.File) error { return unix.Syncfs(int(file.Fd())) }
