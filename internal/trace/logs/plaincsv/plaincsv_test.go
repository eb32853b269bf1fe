package plaincsv

import (
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"example.com/foresite/internal/testkit/benchtest"
)

func TestAScanStopsBeforeTheFirstLineThatNeedsCare(t *testing.T) {
	const plain = "1234567890123456,a longer name\n,\n"
	var numbers Numbers
	var texts Texts
	scanner := NewScanner(',', []Column{{Numbers: &numbers}, {Texts: &texts}}, 40)
	for _, odd := range []string{
		"12345678901234567,a\n", "-1,a\n", "1.5,a\n", "1,\"a\"\n", "1, a\n", "1,a \n", "1,é\n", "1\n", "1,a,b\n", "1,a\r\n", "\n",
		"1," + strings.Repeat("a", 38) + "\n",
	} {
		text := plain + odd + "2,b\n"
		if rows := scanner.Scan(text, MostRows); rows != 2 || scanner.Length(rows) != len(plain) {
			t.Fatalf("before %q it took %d rows, of %d bytes", odd, rows, scanner.Length(rows))
		}
		if got := fmt.Sprintf("%d %q %d %q", numbers[0], texts[0].In(text), numbers[1], texts[1].In(text)); got != `1234567890123456 "a longer name" 0 ""` {
			t.Errorf("before %q it read %s", odd, got)
		}
	}
}

// BenchmarkScan reads a synthetic trace, beside cutting each line at its commas and using strconv.
func BenchmarkScan(b *testing.B) {
	random := rand.New(rand.NewPCG(1, 0))
	var file strings.Builder
	for i := range 200_000 {
		fmt.Fprintf(&file, "%d,v%d,%d,%d,%d\n", 1_767_225_600+i/3, random.IntN(4), random.IntN(12_000), random.Int64N(1e10), random.IntN(7200))
	}
	columns := []Column{{Numbers: new(Numbers)}, {Texts: new(Texts)}, {Texts: new(Texts)}, {Numbers: new(Numbers)}, {Numbers: new(Numbers)}}
	scanner := NewScanner(',', columns, 1024)
	benchtest.Compare(b, func() {
		for text := file.String(); text != ""; {
			rows := scanner.Scan(text, MostRows)
			if rows == 0 {
				b.Fatalf("it declined %.50q", text)
			}
			text = text[scanner.Length(rows):]
		}
	}, func() {
		for line := range strings.Lines(file.String()) {
			rest := line[:len(line)-1]
			for _, column := range columns {
				var cell string
				cell, rest, _ = strings.Cut(rest, ",")
				if column.Numbers != nil {
					column.Numbers[0], _ = strconv.ParseInt(cell, 10, 64) // they are all sound
				}
			}
		}
	})
}
