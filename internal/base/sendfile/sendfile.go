// Package sendfile lets an HTTP server send parts of files that many requests have open at once.
//
// net/http uses sendfile(2) only from a file's own position, so each request would have to open the file
// anew. It also sends the head in a packet of its own, which wakes the client twice.
package sendfile

import (
	"context"
	"io"
	"net"
	"net/http"
)

// Listener accepts the connections that Copy is quick on.
type Listener struct{ *net.TCPListener }

// Accept implements net.Listener.
func (l Listener) Accept() (net.Conn, error) {
	accepted, err := l.AcceptTCP()
	if err != nil {
		return nil, err
	}
	return &conn{TCPConn: accepted}, nil
}

type conn struct {
	*net.TCPConn
	// more says that what is written will be followed at once. Only the handler's goroutine writes.
	more bool
}

type connKey struct{}

// ConnContext is for http.Server.ConnContext.
func ConnContext(ctx context.Context, accepted net.Conn) context.Context {
	return context.WithValue(ctx, connKey{}, accepted)
}

// Copy sends a section of a file, which must not be empty, in answer to the request of a context. Under
// TLS, and on other systems than Linux, it is a plain copy.
func Copy(ctx context.Context, w http.ResponseWriter, section *io.SectionReader) (int64, error) {
	if c, isPlain := ctx.Value(connKey{}).(*conn); isPlain {
		c.more = true
		err := http.NewResponseController(w).Flush()
		c.more = false
		if err != nil {
			return 0, err
		}
	}
	return io.CopyN(w, section, section.Size())
}
