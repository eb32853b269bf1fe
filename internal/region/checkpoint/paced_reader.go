package checkpoint

import (
	"io"
	"net"
)

// windowBytes may be on their way to the store at once. A NATS server refuses what would make a stream's queue
// longer than 128 MB, and the services share the stream.
const windowBytes = 16 << 20

// pacedReader holds back the store's client, which sends chunks as fast as it can read them.
type pacedReader struct {
	rest        net.Buffers
	unconfirmed int
	awaitStored func() error
}

func (r *pacedReader) Read(into []byte) (int, error) {
	if len(r.rest) == 0 {
		return 0, io.EOF
	}
	if r.unconfirmed >= windowBytes {
		if err := r.awaitStored(); err != nil {
			return 0, err
		}
		r.unconfirmed = 0
	}
	n, _ := r.rest.Read(into) // the next call tells of the end
	r.unconfirmed += n
	return n, nil
}
