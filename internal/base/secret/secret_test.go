package secret_test

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rs/zerolog"

	"example.com/foresite/internal/base/secret"
	"example.com/foresite/internal/testkit/certtest"
	"example.com/foresite/internal/testkit/coretest"
)

func fileOf(t *testing.T, content string) string {
	path := filepath.Join(t.TempDir(), "secret")
	coretest.Must(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

func TestNoWayOfPrintingShowsASecret(t *testing.T) {
	config := struct{ Open, closed secret.Text }{secret.New("sesame"), secret.New("sesame")}
	var out bytes.Buffer
	for _, verb := range []string{"%v", "%+v", "%#v", "%s", "%q", "%d", "%x"} {
		fmt.Fprintf(&out, verb+verb+verb, config, &config, config.Open)
	}
	log := zerolog.New(&out)
	log.Info().Interface("config", config).Stringer("token", config.Open).Send()
	if text := out.String(); strings.Contains(text, "sesame") || strings.Contains(text, fmt.Sprintf("%x", "sesame")) {
		t.Errorf("the secret shows in %s", text)
	}
	coretest.Equal(t, config.closed.Reveal(), "sesame")
}

func TestLoadPrefersTheFileAndDropsWhatEditorsAdd(t *testing.T) {
	t.Setenv("PASSWORD", "from the environment\n")
	for path, want := range map[string]string{
		"": "from the environment", fileOf(t, "\ufeffopen sesame\r\n"): "open sesame", fileOf(t, " spaces count \n\n"): " spaces count ",
	} {
		got, err := secret.Load(path, "PASSWORD")
		coretest.Must(t, err)
		coretest.Equal(t, got.Reveal(), want)
	}
	t.Setenv("PASSWORD", "")
	none, err := secret.Load("", "PASSWORD")
	coretest.Must(t, err)
	coretest.Equal(t, none.IsSet(), false)
}

func TestLoadRefusesAFileThatCannotBeASecret(t *testing.T) {
	for path, cause := range map[string]string{
		fileOf(t, "\n"): "is empty", fileOf(t, strings.Repeat("x", 1<<17)): "limit of 65536 bytes", "sesame": "no such file",
	} {
		_, err := secret.Load(path, "")
		coretest.Fails(t, err, cause)
		if strings.Contains(fmt.Sprint(err), "sesame") {
			t.Errorf("a secret that was given as a path shows in %q", err)
		}
	}
}

func TestARenewedCertificateServesOnceBothFilesMatch(t *testing.T) {
	old, renewed := certtest.New(t), certtest.New(t)
	config, err := secret.TLSFiles{Cert: old.CertFile, Key: old.KeyFile}.Server()
	coretest.Must(t, err)
	serves := func(want *certtest.Certificate) bool {
		got, err := config.GetCertificate(nil)
		return err == nil && got.Leaf.Equal(want.TLS.Certificates[0].Leaf)
	}
	coretest.Must(t, os.Rename(renewed.CertFile, old.CertFile))
	coretest.Equal(t, serves(old), true)
	coretest.Must(t, os.Rename(renewed.KeyFile, old.KeyFile))
	coretest.Equal(t, serves(renewed), true)
}

func TestBadTLSFilesAreRefusedAtTheStart(t *testing.T) {
	one, other := certtest.New(t), certtest.New(t)
	for files, cause := range map[secret.TLSFiles]string{
		{CA: one.KeyFile}:                        "holds no PEM certificate",
		{Cert: one.CertFile}:                     "go together",
		{Cert: one.CertFile, Key: other.KeyFile}: "does not match",
	} {
		_, err := files.Client()
		coretest.Fails(t, err, cause)
	}
}
