package textfile

import (
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/klauspost/compress/zstd"
)

func archives(text string) map[string][]byte {
	var gz bytes.Buffer
	w := gzip.NewWriter(&gz)
	_, _ = w.Write([]byte(text))
	_ = w.Close()
	encoder, _ := zstd.NewWriter(nil)
	return map[string][]byte{"gzip": gz.Bytes(), "zstd": encoder.EncodeAll([]byte(text), nil)}
}

func unpack(data []byte) (string, error) {
	stream := NewStream(bytes.NewReader(data), false)
	_, err := stream.Decompress()
	if err == nil {
		err = errors.Join(stream.Decode(nil), stream.FlattenJSON())
	}
	if err != nil {
		return "", err
	}
	text, err := io.ReadAll(stream)
	return string(text), err
}

func TestArchivesJoinAndAreRefusedWhenCutAnywhere(t *testing.T) {
	text := strings.Repeat("1767225600,film,v1\n", 1000)
	for kind, data := range archives(text) {
		if got, err := unpack(slices.Concat(data, data)); got != text+text || err != nil {
			t.Errorf("%s: got %d bytes, %v", kind, len(got), err)
		}
		for cut := 4; cut < len(data); cut++ {
			if _, err := unpack(data[:cut]); !errors.Is(err, ErrTruncated) {
				t.Errorf("%s cut at %d of %d: got %v", kind, cut, len(data), err)
			}
		}
		data[len(data)-3] ^= 1
		if _, err := unpack(data); err == nil {
			t.Errorf("%s: a wrong checksum passed", kind)
		}
	}
}

func TestSavedForms(t *testing.T) {
	for saved, want := range map[string]string{
		"\xef\xbb\xbfab\n": "ab\n", "\xff\xfea\x00\xe9\x00": "aé", "\xfe\xff\x00a\x00\xe9": "aé", "a\x00b\x00": "ab", "\x00a\x00b": "ab",
		"\xff\xfe\x00\x00a\x00\x00\x00": "a", "a\rb\r": "a\nb\n", "a\r\nb\rc": "a\r\nb\rc",
		"[{\"a\":\"}\\\"\"},\n {\"b\":[{}]}]": " {\"a\":\"}\\\"\"}\n  {\"b\":[{}]}\n", "{\n\"a\":1\n}\n": "{ \"a\":1 }\n",
	} {
		if got, err := unpack([]byte(saved)); got != want || err != nil {
			t.Errorf("%q: got %q, %v", saved, got, err)
		}
	}
	for saved, cause := range map[string]string{
		"PK\x03\x04": "zip", "\xfd7zXZ\x00": "xz", strings.Repeat("\x00", 257) + "ustar": "tar", `[{"a":1},`: "truncated",
	} {
		if _, err := unpack([]byte(saved)); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%q: got %v, want %q", saved, err, cause)
		}
	}
}

func TestRepairWestern(t *testing.T) {
	for text, want := range map[string]string{
		"Am\xe9lie": "Amélie", "Gr\xf6\xdfe \x96 5\x80": "Größe – 5€", "é and \xe9": "é and é",
		"\xcc\xe8\xf0\xe8": "", "\xb6\xcd 2": "", "\x83O\x83N": "", // Cyrillic, Chinese and Japanese
	} {
		if got, ok := RepairWestern(text); ok != (want != "") || (ok && got != want) {
			t.Errorf("%q: got %q, %v", text, got, ok)
		}
	}
}

func readLines(l *Lines) (lines []string) {
	for {
		switch line, err := l.Next(); {
		case errors.Is(err, ErrLongLine):
			lines = append(lines, "too long")
		case err != nil:
			return lines
		default:
			lines = append(lines, line)
		}
	}
}

func TestLineLimit(t *testing.T) {
	longest := strings.Repeat("x", MaxLineBytes)
	l := NewLines(strings.NewReader("a\n" + longest + "\n" + longest + "y\n" + longest + longest + "\nb"))
	if got := readLines(l); !slices.Equal(got, []string{"a", longest, "too long", "too long", "b"}) || l.Number != 5 || !l.Unended {
		t.Errorf("got %.10q up to line %d", got, l.Number)
	}
}

func FuzzLines(f *testing.F) {
	f.Add([]byte("a\r\n\nb"))
	f.Add([]byte("[{\"a\":\"\\\\\"},{}]"))
	f.Add(archives("\xff\xfea\x00\r\x00b\x00")["gzip"])
	f.Fuzz(func(t *testing.T, data []byte) {
		text, _ := unpack(data)
		if len(text) > MaxLineBytes {
			return
		}
		want := strings.Split(text, "\n")
		if want[len(want)-1] == "" {
			want = want[:len(want)-1]
		}
		if got := readLines(NewLines(iotest.OneByteReader(strings.NewReader(text)))); !slices.Equal(got, want) {
			t.Fatalf("got %q, want %q", got, want)
		}
	})
}
