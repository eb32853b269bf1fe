package demand

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
)

// A rates file is JSON lines: a header, then one Title a line.
const (
	fileFormat   = "foresite-rates"
	fileVersion  = 1
	maxLineBytes = 1 << 20
	// These bounds keep every product of a file's numbers finite.
	maxNumber, minNumber = 1e30, 1e-30
	minAlpha             = 0.01
	maxTime              = 1 << 40
)

type header struct {
	Format  string             `json:"format"`
	Version int                `json:"version"`
	Titles  int                `json:"titles"`
	Sites   []string           `json:"sites"`
	Rhythms map[string]*Rhythm `json:"rhythms,omitempty"`
}

// Write writes a rates file.
func (r *Rates) Write(w io.Writer) error {
	out := bufio.NewWriter(w)
	encoder := json.NewEncoder(out)
	if err := encoder.Encode(header{fileFormat, fileVersion, len(r.Titles), r.Sites, r.Rhythms}); err != nil {
		return err
	}
	for _, name := range slices.Sorted(maps.Keys(r.Titles)) {
		if err := encoder.Encode(r.Titles[name]); err != nil {
			return err
		}
	}
	return out.Flush()
}

// Load reads the rates file at a path.
func Load(path string) (*Rates, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	rates, err := Read(file)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return rates, nil
}

// Read reads a rates file.
func Read(r io.Reader) (*Rates, error) {
	lines := bufio.NewScanner(r)
	lines.Buffer(nil, maxLineBytes)
	lines.Scan()
	var head header
	if json.Unmarshal(lines.Bytes(), &head) != nil || head.Format != fileFormat {
		return nil, errors.Join(errors.New("line 1: it is not a file from `foresite generate --rates`"), lines.Err())
	}
	if err := head.check(); err != nil {
		return nil, fmt.Errorf("line 1: %w", err)
	}
	rates := &Rates{Sites: head.Sites, Rhythms: head.Rhythms, Titles: map[string]*Title{}}
	line := 2
	for ; lines.Scan(); line++ {
		if err := rates.add(lines.Bytes()); err != nil {
			return nil, fmt.Errorf("line %d: %w", line, err)
		}
	}
	if err := lines.Err(); errors.Is(err, bufio.ErrTooLong) {
		return nil, fmt.Errorf("line %d: it is longer than the limit of %d bytes", line, maxLineBytes)
	} else if err != nil {
		return nil, fmt.Errorf("line %d: %w", line, err)
	}
	if len(rates.Titles) != head.Titles {
		return nil, fmt.Errorf("it has %d titles, but its header says %d: was it cut short?", len(rates.Titles), head.Titles)
	}
	return rates, nil
}

func (h *header) check() error {
	if h.Version != fileVersion {
		return fmt.Errorf("version %d is unknown: this build reads version %d", h.Version, fileVersion)
	}
	if len(h.Sites) == 0 {
		return errors.New("it names no sites")
	}
	for _, rhythm := range h.Rhythms {
		if rhythm != nil && (!inRange(rhythm.Hours[:]...) || !inRange(rhythm.Weekdays[:]...)) {
			return errors.New("a rhythm has a negative or huge factor")
		}
	}
	return nil
}

func (r *Rates) add(line []byte) error {
	title := new(Title)
	if err := json.Unmarshal(line, title); err != nil {
		return err
	}
	switch {
	case title.Item == "" || r.Titles[title.Item] != nil:
		return fmt.Errorf("the item %q is empty or repeated", title.Item)
	case len(title.Shares) > 0 && (len(title.Shares) != len(r.Sites) || !inRange(title.Shares...)):
		return fmt.Errorf("shares must be %d numbers, one for each site, and none negative", len(r.Sites))
	}
	for _, s := range title.Spells {
		switch {
		case s.From < -maxTime || s.Until > maxTime || s.Until < s.From:
			return errors.New("a spell's times are out of range or out of order")
		case !inRange(s.PerDay, s.Curve.Rho, s.Curve.Tau, s.Curve.Alpha):
			return errors.New("a spell has a negative or huge number")
		case !s.steady() && (s.Curve.Tau < minNumber || s.Curve.Alpha < minAlpha):
			return fmt.Errorf("a curve needs a positive tau, and an alpha of at least %v", minAlpha)
		}
	}
	r.Titles[title.Item] = title
	return nil
}

func inRange(values ...float64) bool {
	return slices.Min(values) >= 0 && slices.Max(values) <= maxNumber
}
