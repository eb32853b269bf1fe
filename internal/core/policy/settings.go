package policy

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Setting describes a key that a policy takes.
type Setting struct {
	Name    string `json:"name"`
	Default string `json:"default"`
	Help    string `json:"help"`
}

// settings hands a policy its values. Asking for a value also declares it, so the list of settings
// cannot drift from the code. A bad value is reported by finish, and the default stands in until then.
type settings struct {
	keys, values []string
	known        []Setting
	err          error
	// loadRates is nil outside a backtest.
	loadRates RatesLoader
}

func parseSettings(text string) *settings {
	s := &settings{}
	if text == "" {
		return s
	}
	for part := range strings.SplitSeq(text, ":") {
		key, value, ok := strings.Cut(part, "=")
		key = strings.ToLower(key)
		switch { // the papers write B and N
		case !ok && len(s.keys) > 0 && startsWithDigit(part): // a time of day, such as 06:00
			s.values[len(s.values)-1] += ":" + part
		case !ok || key == "":
			s.fail(fmt.Errorf("%q is not key=value", part))
		case slices.Contains(s.keys, key):
			s.fail(fmt.Errorf("%s is given twice", key))
		default:
			s.keys, s.values = append(s.keys, key), append(s.values, value)
		}
	}
	return s
}

func startsWithDigit(text string) bool { return text != "" && text[0] >= '0' && text[0] <= '9' }

func (s *settings) fail(err error) {
	if s.err == nil {
		s.err = err
	}
}

func (s *settings) finish() error {
	var names []string
	for _, setting := range s.known {
		names = append(names, setting.Name)
	}
	for _, key := range s.keys {
		if !slices.Contains(names, key) {
			return fmt.Errorf("unknown setting %q: it takes [%s]", key, strings.Join(names, ", "))
		}
	}
	return s.err
}

// text declares a setting and returns its value as given.
func (s *settings) text(name, fallback, help string) string {
	s.known = append(s.known, Setting{name, fallback, help})
	if at := slices.Index(s.keys, name); at >= 0 {
		return s.values[at]
	}
	return fallback
}

// read declares a setting and parses its value. Want describes a good one.
func read[T any](s *settings, name, fallback, help, want string, parse func(string) (T, bool)) T {
	text := s.text(name, fallback, help)
	value, ok := parse(text)
	if !ok {
		s.fail(fmt.Errorf("%s must be %s, not %q", name, want, text))
		value, _ = parse(fallback)
	}
	return value
}

func (s *settings) number(name string, fallback, least, most float64, help string) float64 {
	want := fmt.Sprintf("a number from %g to %g", least, most)
	return read(s, name, strconv.FormatFloat(fallback, 'g', -1, 64), help, want, func(text string) (float64, bool) {
		value, err := strconv.ParseFloat(text, 64)
		return value, err == nil && value >= least && value <= most
	})
}

func (s *settings) count(name string, fallback, least, most int, help string) int {
	want := fmt.Sprintf("a whole number from %d to %d", least, most)
	return read(s, name, strconv.Itoa(fallback), help, want, func(text string) (int, bool) {
		value, err := strconv.Atoi(text)
		return value, err == nil && value >= least && value <= most
	})
}

func (s *settings) duration(name, fallback string, least, most time.Duration, help string) time.Duration {
	want := fmt.Sprintf("a duration from %s to %s", spellDuration(least), spellDuration(most))
	return read(s, name, fallback, help, want, func(text string) (time.Duration, bool) {
		scale := int64(1)
		if days, ok := strings.CutSuffix(text, "d"); ok && strings.Trim(days, "0123456789.") == "" {
			text, scale = days+"h", 24
		}
		value, err := time.ParseDuration(text)
		value = time.Duration(int64(min(value, most+1)) * scale) // capped, or it could overflow
		return value, err == nil && value >= least && value <= most
	})
}

func spellDuration(d time.Duration) string {
	for i, unit := range []time.Duration{24 * time.Hour, time.Hour, time.Minute} {
		if d > 0 && d%unit == 0 {
			return fmt.Sprintf("%d%c", d/unit, "dhm"[i])
		}
	}
	return d.String()
}

// onlyWith refuses settings that would have no effect, unless the one that they depend on has that value.
func (s *settings) onlyWith(key, value string, dependents ...string) {
	if at := slices.Index(s.keys, key); at >= 0 && s.values[at] == value {
		return
	}
	for _, name := range dependents {
		if slices.Contains(s.keys, name) {
			s.fail(fmt.Errorf("%s needs %s=%s", name, key, value))
		}
	}
}

// refuse fails for a reason of its own if any of the keys is given.
func (s *settings) refuse(reason error, keys ...string) {
	for _, key := range keys {
		if at := slices.Index(s.keys, key); at >= 0 {
			s.fail(fmt.Errorf("%s: %w", key, reason))
			s.keys, s.values = slices.Delete(s.keys, at, at+1), slices.Delete(s.values, at, at+1)
		}
	}
}

// seconds is duration for a value of at most a year, in whole seconds.
func (s *settings) seconds(name, fallback string, least time.Duration, help string) int64 {
	return int64(s.duration(name, fallback, least, 365*24*time.Hour, help) / time.Second)
}

// minutes is duration for a value of at most a day, which the forecaster needs in whole minutes.
func (s *settings) minutes(name, fallback string, least time.Duration, help string) int64 {
	value := s.duration(name, fallback, least, 24*time.Hour, help)
	if value%time.Minute != 0 {
		s.fail(fmt.Errorf("%s must be whole minutes, not %v", name, value))
	}
	return int64(value / time.Minute)
}

// choice returns one of the options. The first is the default.
func (s *settings) choice(name, help string, options ...string) string {
	want := "one of " + strings.Join(options, ", ")
	return read(s, name, options[0], help+" ("+strings.Join(options, ", ")+")", want, func(text string) (string, bool) {
		return text, slices.Contains(options, text)
	})
}

// minuteOfDay reads "6", "06" or "06:30".
func minuteOfDay(text string) (int64, bool) {
	hours, minutes, hasMinutes := strings.Cut(text, ":")
	if !hasMinutes {
		minutes = "0"
	}
	h, badHour := strconv.ParseUint(hours, 10, 8)
	m, badMinute := strconv.ParseUint(minutes, 10, 8)
	return int64(h*60 + m), badHour == nil && badMinute == nil && m < 60 && h*60+m <= 24*60
}
