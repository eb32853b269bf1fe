package sendfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strconv"
	"sync"
	"testing"
)

// serveSections answers /START with the rest of one open file, which it takes to have a size.
func serveSections(t *testing.T, content []byte, size int64, secure bool) *httptest.Server {
	path := filepath.Join(t.TempDir(), "file")
	writeErr := os.WriteFile(path, content, 0o600)
	file, err := os.Open(path)
	if err = errors.Join(writeErr, err); err != nil {
		t.Fatal(err)
	}
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		start, _ := strconv.ParseInt(r.URL.Path[1:], 10, 64)
		w.Header().Set("Content-Length", fmt.Sprint(size-start))
		_, _ = Copy(r.Context(), w, io.NewSectionReader(file, start, size-start))
	}))
	server.Listener, server.Config.ConnContext = Listener{server.Listener.(*net.TCPListener)}, ConnContext
	if secure {
		server.StartTLS()
	} else {
		server.Start()
	}
	t.Cleanup(func() { server.Close(); _ = file.Close() })
	return server
}

func get(server *httptest.Server, start int) ([]byte, error) {
	response, err := server.Client().Get(fmt.Sprint(server.URL, "/", start))
	if err != nil {
		return nil, err
	}
	body, err := io.ReadAll(response.Body)
	return body, errors.Join(err, response.Body.Close())
}

func TestConcurrentRequestsEachGetTheirSectionOfOneOpenFile(t *testing.T) {
	content := make([]byte, 8<<20) // more than a socket takes at once
	_, _ = rand.NewChaCha8([32]byte{}).Read(content)
	for _, secure := range []bool{false, true} {
		server := serveSections(t, content, int64(len(content)), secure)
		var crowd sync.WaitGroup
		for _, start := range []int{0, 1, 4_000_000, len(content) - 1} {
			crowd.Go(func() {
				if body, err := get(server, start); err != nil || !bytes.Equal(body, content[start:]) {
					t.Errorf("from %d: %d bytes, %v", start, len(body), err)
				}
			})
		}
		crowd.Wait()
	}
}

func TestAFileThatHasShrunkBreaksTheAnswerOff(t *testing.T) {
	if body, err := get(serveSections(t, []byte("abc"), 9, false), 1); err == nil || string(body) != "bc" {
		t.Errorf("%q, %v", body, err)
	}
}
