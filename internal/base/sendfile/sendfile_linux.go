package sendfile

import (
	"cmp"
	"errors"
	"io"
	"os"
	"syscall"
)

// Write implements net.Conn.
func (c *conn) Write(p []byte) (int, error) {
	if !c.more {
		return c.TCPConn.Write(p)
	}
	n, err := c.send(int64(len(p)), func(socket int, sent int64) (int, error) {
		return syscall.SendmsgN(socket, p[sent:], nil, nil, syscall.MSG_MORE|syscall.MSG_NOSIGNAL)
	})
	return int(n), err
}

// ReadFrom is how net/http hands on the reader of io.CopyN.
func (c *conn) ReadFrom(r io.Reader) (int64, error) {
	limited, _ := r.(*io.LimitedReader)
	if limited == nil {
		return c.TCPConn.ReadFrom(r)
	}
	section, _ := limited.R.(*io.SectionReader)
	if section == nil {
		return c.TCPConn.ReadFrom(r)
	}
	outer, start, size := section.Outer()
	file, isFile := outer.(*os.File)
	if !isFile {
		return c.TCPConn.ReadFrom(r)
	}
	done, _ := section.Seek(0, io.SeekCurrent)
	n, err := c.send(min(limited.N, size-done), func(socket int, sent int64) (int, error) {
		offset := start + done + sent
		return syscall.Sendfile(socket, int(file.Fd()), &offset, int(min(limited.N, size-done)-sent))
	})
	if n == 0 && (errors.Is(err, syscall.EINVAL) || errors.Is(err, syscall.ENOSYS)) { // some file systems cannot
		return c.TCPConn.ReadFrom(r)
	}
	limited.N -= n
	_, _ = section.Seek(n, io.SeekCurrent)
	return n, err
}

// send repeats a system call until so many bytes have gone, and waits while the socket is full.
func (c *conn) send(length int64, call func(socket int, sent int64) (int, error)) (sent int64, failure error) {
	raw, err := c.SyscallConn()
	if err != nil {
		return 0, err
	}
	err = raw.Write(func(socket uintptr) (done bool) {
		for sent < length && failure == nil {
			n, err := call(int(socket), sent)
			switch {
			case errors.Is(err, syscall.EAGAIN):
				return false
			case errors.Is(err, syscall.EINTR):
			case err == nil && n == 0:
				failure = io.ErrUnexpectedEOF
			default:
				sent, failure = sent+int64(max(n, 0)), err
			}
		}
		return true
	})
	return sent, cmp.Or(failure, err)
}
