package units

import (
	"math"
	"strconv"
	"strings"
	"testing"
	"time"
)

func TestParse(t *testing.T) {
	for text, want := range map[string]int64{
		"0": 0, "500": 500, "12.0": 12, "4.35TB": 4_350_000_000_000, "2 TiB": 2 << 40, " 1\u00a0kb ": 1000, ".5KiB": 512, "4e12": 4e12, "1.0005KB": 1000,
	} {
		if got, err := ParseSize(text); got != want || err != nil {
			t.Errorf("size %q: got %d, %v", text, got, err)
		}
	}
	for text, want := range map[string]int64{"10Gbps": 1e10, "2.5 Mbit/s": 2.5e6, "1Gb/s": 1e9, "64000": 64000} {
		if got, err := ParseRate(text); got != want || err != nil {
			t.Errorf("rate %q: got %d, %v", text, got, err)
		}
	}
}

func TestRefusals(t *testing.T) {
	for text, cause := range map[string]string{
		"": "not a number", "-1GB": "not a number", "1,5TB": "not a number", "4T": `unknown unit "T"`, "10%": "unknown unit",
		"1Gbps": "unknown unit", "0.1": "needs a unit", "9999PB": "too large",
	} {
		if _, err := ParseSize(text); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("size %q: got %v, want %q", text, err, cause)
		}
	}
	for text, cause := range map[string]string{"1GBps": "bytes", "1 GB/s": "bytes", "1GB": "unknown unit"} {
		if _, err := ParseRate(text); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("rate %q: got %v, want %q", text, err, cause)
		}
	}
}

func TestFormat(t *testing.T) {
	for bytes, want := range map[float64]string{
		0: "0 B", 999: "999 B", 2.5: "2.50 B", 999.5: "1.00 KB", 9_996: "10.0 KB", 82.74e12: "82.7 TB", 99.96e9: "100 GB", 2e21: "2000 EB", -1.5e9: "-1.50 GB",
	} {
		if got := FormatSize(bytes); got != want {
			t.Errorf("%v: got %q, want %q", bytes, got, want)
		}
	}
	if got := FormatRate(2.5e9); got != "2.50 Gbps" {
		t.Errorf("got %q", got)
	}
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{"1.5TB", "2 GiB", "1e3", "10Gbps"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if rate, _ := ParseRate(text); rate < 0 {
			t.Fatalf("the rate is %d", rate)
		}
		size, err := ParseSize(text)
		if err != nil || size > 1e17 {
			return
		}
		exact, _ := ParseSize(strconv.FormatInt(size, 10))
		printed, err := ParseSize(FormatSize(float64(size)))
		if err != nil || exact != size || math.Abs(float64(printed-size)) > 0.0051*float64(size) {
			t.Fatalf("%d came back as %d and %d (%v)", size, exact, printed, err)
		}
	})
}

func TestDurationsMayBeInDays(t *testing.T) {
	for text, want := range map[string]time.Duration{"0": 0, "1h30m": 90 * time.Minute, "7d": 168 * time.Hour, "1.5d": 36 * time.Hour} {
		if got, err := ParseDuration(text); got != want || err != nil {
			t.Errorf("%s: got %v and %v", text, got, err)
		}
	}
	for _, text := range []string{"", "7", "d", "1m2d", "200000d"} {
		if got, err := ParseDuration(text); err == nil {
			t.Errorf("%q is taken for %v", text, got)
		}
	}
}

func TestFormatMoney(t *testing.T) {
	for amount, want := range map[float64]string{
		0: "0", 0.00012345: "0.000123", 0.5: "0.50", 0.9999: "1.00", 7.3: "7.30", 999.996: "1,000", 1234567.8: "1,234,568", -12.5: "-12.50", 1e-30: "0.00",
	} {
		if got := FormatMoney(amount, "€"); got != want+" €" {
			t.Errorf("%v: got %q, want %q", amount, got, want)
		}
	}
}
