package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rs/zerolog"

	"example.com/foresite/internal/testkit/coretest"
)

func TestTheOriginsHeadersAreReadFromAFileAndNeverRepeated(t *testing.T) {
	flags := servingFlags{OriginHeaderFile: filepath.Join(t.TempDir(), "headers")}
	write := func(text string) { coretest.Must(t, os.WriteFile(flags.OriginHeaderFile, []byte(text), 0o600)) }
	write("\ufeffx-origin-key: s3cret \r\n\r\nAuthorization:Basic a:b\r\n")
	header, err := flags.originHeader(zerolog.Nop())
	coretest.Must(t, err)
	coretest.Equal(t, fmt.Sprint(header()), "map[Authorization:[Basic a:b] X-Origin-Key:[s3cret]]")
	for text, want := range map[string]string{"A: b\ns3cret": "headers: line 2 is not like", "host: s3cret": "line 1: give the host with --origin-host"} {
		write(text)
		_, err := flags.originHeader(zerolog.Nop())
		coretest.Fails(t, err, want)
		coretest.Equal(t, strings.Contains(err.Error(), "s3cret"), false)
	}
}

func TestANodeRefusesServingFlagsThatMakeNoSense(t *testing.T) {
	for flag, want := range map[string]string{
		"--auth-url=ftp://a/check": "--auth-url: it must be an http", "--auth-url=http://u:p@a/": "without a user", "--auth-timeout=0s": "above zero",
		"--slice=1KB": "from 64KiB", "--origin-host=a/b": "not a host's name", "--personal-header=a:b": "not the name of a header",
	} {
		status, _, errs := pipeThrough(t, "", "node --topology t.yaml --site a --dir d --kafka 127.0.0.1:1 --nats 127.0.0.1:1", flag)
		if status != exitUsage || !strings.Contains(errs, want) {
			t.Errorf("%s: status %d with %q", flag, status, errs)
		}
	}
}
