package logs

import (
	"bytes"
	"compress/gzip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"example.com/foresite/internal/trace"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func write(t testing.TB, folder, name, text string) string {
	t.Helper()
	path := filepath.Join(folder, name)
	must(t, os.MkdirAll(filepath.Dir(path), 0o700))
	must(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func gzipped(text string) string {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, _ = w.Write([]byte(text))
	_ = w.Close()
	return packed.String()
}

func open(t testing.TB, options Options, paths ...string) *Input {
	t.Helper()
	in, err := Open(paths, options)
	must(t, err)
	t.Cleanup(func() { must(t, in.Close()) })
	return in
}

func openText(t testing.TB, text string, options Options) *Input {
	t.Helper()
	options.Stdin = strings.NewReader(text)
	return open(t, options, "-")
}

func scan(t testing.TB, in *Input) (rows []trace.Request, err error) {
	err = in.Scan(t.Context(), func(source trace.Source) error {
		rows, err = trace.ReadAll(source)
		return err
	})
	return rows, err
}

func mustScan(t testing.TB, in *Input) []trace.Request {
	t.Helper()
	rows, err := scan(t, in)
	must(t, err)
	return rows
}

func wantEqual[T comparable](t testing.TB, got, want []T) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Fatalf("got  %+v\nwant %+v", got, want)
	}
}

func wantText(t testing.TB, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is missing from:\n%s", part, text)
		}
	}
}

func wantError(t testing.TB, err error, parts ...string) {
	t.Helper()
	if err == nil {
		t.Fatalf("no error, want one with %q", parts)
	}
	wantText(t, err.Error(), parts...)
}

func pick[T any](rows []trace.Request, part func(trace.Request) T) []T {
	parts := make([]T, len(rows))
	for i, row := range rows {
		parts[i] = part(row)
	}
	return parts
}

func items(rows []trace.Request) []string {
	return pick(rows, func(r trace.Request) string { return r.Item })
}

func sizes(rows []trace.Request) []int64 {
	return pick(rows, func(r trace.Request) int64 { return r.Size })
}

func sites(rows []trace.Request) []string {
	return pick(rows, func(r trace.Request) string { return r.Site })
}
