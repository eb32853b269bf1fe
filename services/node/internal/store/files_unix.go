//go:build linux || darwin

package store

import (
	"os"

	"golang.org/x/sys/unix"
)

const supported = true

func statOpen(file *os.File) (fileState, error) {
	var stat unix.Stat_t
	err := unix.Fstat(int(file.Fd()), &stat)
	return fileState{size: stat.Size, changed: stat.Ctim.Sec, unlinked: stat.Nlink == 0}, err
}

func openFileLimit() uint64 {
	var limit unix.Rlimit
	_ = unix.Getrlimit(unix.RLIMIT_NOFILE, &limit) // a limit of zero keeps no file open
	return limit.Cur
}
