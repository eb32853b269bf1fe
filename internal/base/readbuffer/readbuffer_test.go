package readbuffer

import (
	"io"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"example.com/foresite/internal/testkit/benchtest"
)

func numberedLines(count int) string {
	var text strings.Builder
	for i := range count {
		text.WriteString(strconv.Itoa(i) + "\n")
	}
	return text.String()
}

func TestKeptStringsOutlastEveryReuse(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	whole := numberedLines(400_000)
	file := strings.NewReader(whole)
	var buffer Buffer
	kept := map[int]string{} // by offset
	for at := 0; at < len(whole); {
		if random.IntN(2) == 0 {
			buffer.Reuse()
		}
		_, _ = buffer.Fill(io.LimitReader(file, random.Int64N(20_000))) // the offset tells the end
		text := buffer.Text()
		if text != whole[at:len(whole)-file.Len()] {
			t.Fatalf("the text at %d is not the file's", at)
		}
		taken := len(text) - random.IntN(len(text)/2+1)
		buffer.Skip(taken)
		switch random.IntN(8) {
		case 0:
			buffer.Keep()
			kept[at] = text[:taken]
		case 1:
			buffer.Prepend(text[:taken])
			taken = 0
		}
		at += taken
	}
	for at, text := range kept {
		if !strings.HasPrefix(whole[at:], text) {
			t.Errorf("the string kept at %d has been overwritten", at)
		}
	}
	if len(kept) < 10 {
		t.Errorf("only %d strings were kept", len(kept))
	}
}

// BenchmarkReuse counts a text's lines in a reused buffer, beside a new string for each block.
func BenchmarkReuse(b *testing.B) {
	const lines = 4_000_000
	whole := numberedLines(lines)
	count := func(next func(io.Reader) string) {
		found := 0
		for file := strings.NewReader(whole); file.Len() > 0; {
			found += strings.Count(next(file), "\n")
		}
		if found != lines {
			b.Fatalf("%d lines, want %d", found, lines)
		}
	}
	var buffer Buffer
	block := make([]byte, reusedBytes)
	benchtest.Compare(b, func() {
		count(func(file io.Reader) string {
			buffer.Skip(len(buffer.Text()))
			buffer.Reuse()
			_, _ = buffer.Fill(file) // a string has no failure
			return buffer.Text()
		})
	}, func() {
		count(func(file io.Reader) string {
			n, _ := file.Read(block)
			return string(block[:n])
		})
	})
}
