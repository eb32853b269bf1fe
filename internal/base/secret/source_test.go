package secret_test

import (
	"bytes"
	"context"
	"crypto/tls"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/rs/zerolog"

	"example.com/foresite/internal/base/secret"
	"example.com/foresite/internal/testkit/certtest"
	"example.com/foresite/internal/testkit/coretest"
	"example.com/foresite/internal/testkit/mounttest"
)

func load(t *testing.T, path string) (text secret.Text, log *bytes.Buffer) {
	t.Helper()
	text, err := secret.Load(path, secret.Token)
	coretest.Must(t, err)
	log = new(bytes.Buffer)
	text.LogTo(zerolog.New(log))
	return text, log
}

// rewrite lets a second of the bubble's clock pass, after which the file is read again.
func rewrite(t *testing.T, path, content string) {
	coretest.Must(t, os.WriteFile(path, []byte(content), 0o600))
	time.Sleep(time.Second)
}

func TestASecretFollowsItsFileAndOutlastsABadOne(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		path := fileOf(t, "sesame")
		text, log := load(t, path)
		rewrite(t, path, "barley\n")
		coretest.Equal(t, text.Is("barley") && !text.Is("sesame"), true)
		for range 2 {
			rewrite(t, path, "")
			coretest.Equal(t, text.Reveal(), "barley")
		}
		coretest.Equal(t, strings.Count(log.String(), "took up a changed secret"), 1)
		coretest.Equal(t, strings.Count(log.String(), "keeping the previous secret"), 1)
		coretest.Equal(t, strings.Contains(log.String(), "barley"), false)
	})
}

func TestAKeyOfAMountedSecretComesChangesAndGoes(t *testing.T) {
	const key = string(secret.Token)
	folder := t.TempDir()
	t.Setenv(string(secret.FolderVariable), folder)
	t.Setenv(key, "from the environment")
	synctest.Test(t, func(t *testing.T) {
		text, _ := load(t, "")
		for _, step := range []struct {
			files map[string]string
			want  string
		}{
			{map[string]string{"OTHER": "x"}, "from the environment"},
			{map[string]string{key: "one"}, "one"},
			{map[string]string{key: "two"}, "two"},
			{nil, ""},
			{map[string]string{key: "three"}, "three"},
			{map[string]string{key: "\n"}, ""},
		} {
			mounttest.Write(t, folder, step.files)
			time.Sleep(time.Second)
			coretest.Equal(t, text.Reveal(), step.want)
			coretest.Equal(t, text.Is(""), false)
			coretest.Equal(t, text.WasEverSet(), true)
		}
	})
}

func TestAMissingFolderIsRefused(t *testing.T) {
	t.Setenv(string(secret.FolderVariable), filepath.Join(t.TempDir(), "misspelt"))
	_, err := secret.Load("", secret.Token)
	coretest.Fails(t, err, "FORESITE_SECRETS_DIR: stat")
}

func TestASecretFromAPipeIsReadOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		reader, writer, err := os.Pipe()
		coretest.Must(t, err)
		defer func() { _ = reader.Close() }()
		_, _ = writer.WriteString("sesame")
		coretest.Must(t, writer.Close())
		text, log := load(t, fmt.Sprint("/dev/fd/", reader.Fd()))
		time.Sleep(time.Second)
		coretest.Equal(t, text.Reveal(), "sesame")
		coretest.Equal(t, log.String(), "")
	})
}

func TestTheLastValueThatParsesHolds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		path := fileOf(t, "1")
		text, log := load(t, path)
		number, err := secret.Parse(text, strconv.Atoi)
		coretest.Must(t, err)
		rewrite(t, path, "2")
		coretest.Equal(t, number(), 2)
		rewrite(t, path, "three")
		coretest.Equal(t, number()+number(), 4)
		coretest.Equal(t, strings.Count(log.String(), "keeping the previous secret"), 1)
	})
}

func TestANewConnectionTrustsTheAuthoritiesOfTheMoment(t *testing.T) {
	old, renewed := certtest.New(t), certtest.New(t)
	server := httptest.NewUnstartedServer(http.NotFoundHandler())
	server.TLS = renewed.TLS
	server.StartTLS()
	defer server.Close()
	files := secret.TLSFiles{CA: old.CertFile}
	trust, err := files.Trust(zerolog.Nop())
	coretest.Must(t, err)
	toServer := func(ctx context.Context, network, _ string) (net.Conn, error) {
		return new(net.Dialer).DialContext(ctx, network, server.Listener.Addr().String())
	}
	connect := func(name string) error {
		conn, err := trust.Secure(&tls.Config{}, toServer)(t.Context(), "tcp", net.JoinHostPort(name, "443"))
		if err != nil {
			return err
		}
		return conn.Close()
	}
	coretest.Fails(t, connect("127.0.0.1"), "certificate")
	coretest.Must(t, os.Rename(renewed.CertFile, old.CertFile))
	mounttest.Await(t, func() bool { return connect("127.0.0.1") == nil })
	coretest.Fails(t, connect("127.0.0.2"), "not 127.0.0.2")
}
