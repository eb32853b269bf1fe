package format

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"example.com/foresite/internal/trace"
	"example.com/foresite/internal/trace/logs/cell"
)

// vetting is what a log's other columns and first values say against the choice by name alone.
type vetting struct {
	dialect dialect
	// overrides has what a name stands for instead, which may be nothing.
	overrides map[string]column
	// assumed and doubts are sentences for the summary.
	assumed, doubts []string
}

// vetter holds the evidence.
type vetter struct {
	vetting
	mapping *Mapping
	names   []string
	// values leaves out the missing ones.
	values map[string][]string
	// columns are the candidates for all fields, the likeliest first.
	columns []column
}

// vet judges a log's columns. It leaves alone those that the mapping names.
func vet(names []string, values map[string][]string, mapping *Mapping) vetting {
	v := &vetter{mapping: mapping, names: names, values: values}
	v.dialect, v.overrides = findDialect(names), map[string]column{}
	for name, texts := range values {
		values[name] = slices.DeleteFunc(texts, func(text string) bool { return cell.Missing(strings.TrimSpace(text)) })
	}
	for i, name := range names {
		v.columns = append(v.columns, mapping.columns(name, strconv.Itoa(i+1))...)
	}
	slices.SortStableFunc(v.columns, func(a, b column) int { return cmp.Compare(a.rank, b.rank) })
	for _, name := range names {
		if f := v.dialect.fields[name]; f != unused {
			v.reassign(name, f)
		}
	}
	v.vetHTTP()
	v.vetCache()
	v.vetItem()
	v.vetSite()
	v.vetDuration()
	v.vetStrays()
	v.findCloseGuesses()
	return v.vetting
}

// guesses lists the likeliest columns of a field, unless --map has settled it.
func (v *vetter) guesses(f field) []column {
	const most = 8 // each is compared with each
	all := slices.DeleteFunc(slices.Clone(v.columns), func(c column) bool { return c.field != f || c.rank == rankMapped })
	return all[:min(len(all), most)]
}

func (v *vetter) has(f field) bool {
	return slices.ContainsFunc(v.columns, func(c column) bool { return c.field == f })
}

func (v *vetter) isHTTP() bool { return v.has(fieldStatus) || v.has(fieldMethod) }

func (v *vetter) reject(name string) {
	v.overrides[name] = column{}
	v.columns = slices.DeleteFunc(v.columns, func(c column) bool { return c.name == name })
}

func (v *vetter) reassign(name string, f field) {
	mapped := slices.ContainsFunc(v.columns, func(c column) bool { return c.name == name && c.rank == rankMapped })
	if mapped || v.mapping.names[f] != "" {
		return
	}
	v.reject(name)
	v.overrides[name] = column{name: name, field: f, rank: rankCanonical}
	v.columns = slices.Insert(v.columns, 0, v.overrides[name])
}

// all and none are false for a column whose values have not been seen.
func (v *vetter) all(name string, test func(string) bool) bool {
	return v.none(name, func(text string) bool { return !test(text) })
}

func (v *vetter) none(name string, test func(string) bool) bool {
	return len(v.values[name]) > 0 && !slices.ContainsFunc(v.values[name], test)
}

func (v *vetter) distinct(name string) int {
	return len(slices.Compact(slices.Sorted(slices.Values(v.values[name]))))
}

func (v *vetter) hasName(pattern *regexp.Regexp) bool {
	return slices.ContainsFunc(v.names, func(name string) bool { return pattern.MatchString(fold(name)) })
}

// These match folded names.
var (
	shipperName = regexp.MustCompile(`^(message|sourcetype|beat.*|input(type)?|prospector.*|topic|partition)$`)
	viewerPlace = regexp.MustCompile(`country|city|continent|postal|^geo|^(lat|latitude|asn|isp)$`)
	clientName  = regexp.MustCompile(`^(remote|client|cli|c|viewer|user|source)(addr|address|ip)$|^(ip|client)$`)
	otherCache  = regexp.MustCompile(`upstream|origin|shield|parent`)
)

// vetHTTP drops a status such as "completed" and a method such as "hls".
func (v *vetter) vetHTTP() {
	for _, c := range v.guesses(fieldStatus) {
		if v.none(c.name, func(text string) bool { return statusCode(strings.TrimSpace(text)) != "" || isNoStatus(text) }) {
			v.reject(c.name)
		}
	}
	for _, c := range v.guesses(fieldMethod) {
		if !v.has(fieldStatus) && v.none(c.name, isMethod) {
			v.reject(c.name)
		}
	}
}

// vetCache drops a column of other things, and finds the status under any name by its values.
func (v *vetter) vetCache() {
	var unread string
	for _, c := range v.guesses(fieldCache) {
		if v.none(c.name, func(text string) bool { return parseCacheCell(strings.TrimSpace(text)) != trace.CacheUnknown }) {
			unread = fmt.Sprintf("the column %s was not read as a cache status: it holds %s", Quote(c.name), Quote(v.values[c.name][0]))
			v.reject(c.name)
		}
	}
	if v.has(fieldCache) {
		return
	}
	if at := slices.IndexFunc(v.names, v.holdsCacheStatus); at >= 0 {
		v.reassign(v.names[at], fieldCache)
	} else if unread != "" {
		v.assumed = append(v.assumed, unread)
	}
}

func (v *vetter) holdsCacheStatus(name string) bool {
	saysHitOrMiss := func(text string) bool {
		return strings.Contains(fold(text), "hit") || strings.Contains(fold(text), "miss")
	}
	values := v.values[name][:min(len(v.values[name]), sampleLines)]
	words := slices.DeleteFunc(slices.Clone(values), func(text string) bool { return !isCacheWord(text) })
	return 2*len(words) > len(values) && slices.ContainsFunc(words, saysHitOrMiss) && v.isSpare(name) && !otherCache.MatchString(fold(name))
}

// isSpare passes over the unnamed cells of a line format, which are many under one name.
func (v *vetter) isSpare(name string) bool {
	return fold(name) != "" && !slices.ContainsFunc(v.columns, func(c column) bool { return c.name == name })
}

var logFileName = regexp.MustCompile(`(?i)^/var/log/|[._/-]log($|[._-])`)

// vetItem drops the name of the log's own file, which shippers add, and finds a method in a request line.
func (v *vetter) vetItem() {
	guesses := v.guesses(fieldItem)
	for _, c := range guesses {
		if !slices.Contains([]string{"path", "file", "filename"}, fold(c.name[strings.LastIndexByte(c.name, '.')+1:])) {
			continue
		}
		if v.namesLogFile(c.name, guesses) {
			v.reject(c.name)
		}
	}
	for i, c := range v.guesses(fieldItem) {
		if i > 0 && !v.has(fieldMethod) && strings.HasPrefix(fold(c.name), "req") && slices.ContainsFunc(v.values[c.name], isRequestLine) {
			v.reassign(c.name, fieldMethod)
		}
	}
}

// namesLogFile goes by the look of a column's values, or by a rival of URLs that have nothing to do with them.
func (v *vetter) namesLogFile(name string, guesses []column) bool {
	shipped := v.hasName(shipperName)
	if v.all(name, logFileName.MatchString) {
		return shipped || len(guesses) > 1
	}
	return len(v.values[name]) > 0 && slices.ContainsFunc(guesses, func(rival column) bool {
		unrelated := v.none(rival.name, func(text string) bool { return strings.Contains(text, v.values[name][0]) })
		alone := shipped || (v.distinct(name) == 1 && v.distinct(rival.name) > 1)
		return unrelated && alone && slices.ContainsFunc(v.values[rival.name], isRequest)
	})
}

func isRequest(text string) bool { return looksLikeURL(text) || isRequestLine(text) }

// vetSite drops a region that stands among the facts about a viewer.
func (v *vetter) vetSite() {
	for i, c := range v.guesses(fieldSite) {
		switch name := fold(c.name); {
		case name != "region" && name != "location":
		case v.hasName(viewerPlace) || v.hasName(clientName):
			v.reject(c.name)
			if i == 0 {
				v.assumed = append(v.assumed, fmt.Sprintf("the column %s is the viewer's place, and no site (see --map site=)", Quote(c.name)))
			}
		case i == 0 && v.isHTTP():
			v.doubts = append(v.doubts, fmt.Sprintf("the site was a close guess: %s may be the viewer's place (settle it with --map site=NAME, or site=-)", Quote(c.name)))
		}
	}
}

// vetDuration prefers a name that speaks of watching. A bare duration beside one is the title's length.
func (v *vetter) vetDuration() {
	guesses := v.guesses(fieldDuration)
	watched := slices.IndexFunc(guesses, func(c column) bool { return !c.bare })
	if watched <= 0 || (guesses[0].name == "duration" && slices.Contains(v.names, "item")) {
		return
	}
	if !v.isHTTP() {
		v.doubt(guesses[watched], guesses[0])
	}
	for _, c := range guesses[:watched] {
		v.reject(c.name)
	}
}

// vetStrays drops columns whose names mean something else in some logs.
func (v *vetter) vetStrays() {
	isAddress := func(text string) bool {
		_, err := netip.ParseAddr(text)
		return err == nil
	}
	isLatency := func(text string) bool { return len(text) < len("1767323045") && !strings.ContainsAny(text, ":/-") }
	// In a log of sessions an offset is more likely the second at which one resumed.
	tellsOfBytes := v.has(fieldBytes) || (v.has(fieldSize) && (!v.has(fieldDuration) || slices.Contains(v.names, "item")))
	for _, c := range slices.Concat(v.guesses(fieldTime), v.guesses(fieldHost), v.guesses(fieldOffset)) {
		switch name := fold(c.name); {
		case name == "requesttime" && v.all(c.name, isLatency) && v.isHTTP(),
			name == "host" && v.all(c.name, isAddress) && !v.hasName(clientName),
			c.field == fieldOffset && c.bare && (v.hasName(shipperName) || name != "offset" || !tellsOfBytes):
			v.reject(c.name)
		}
	}
}

// findCloseGuesses warns where a second column was as likely, and says something else.
func (v *vetter) findCloseGuesses() {
	for _, f := range []field{fieldItem, fieldSite, fieldSize, fieldBytes, fieldBitrate, fieldDuration} {
		guesses := v.guesses(f)
		if len(guesses) < 2 || slices.Contains(slices.Collect(maps.Values(v.dialect.fields)), f) {
			continue
		}
		chosen, rival := guesses[0], guesses[1]
		settled := chosen.name == vocabulary[f].name && f != fieldDuration
		if !settled && (chosen.vague || !rival.vague) && v.differ(chosen, rival) {
			v.doubt(chosen, rival)
		}
	}
}

// differ passes over two spellings of one thing, such as a URL and its path, or bytes with and without headers.
func (v *vetter) differ(a, b column) bool {
	const closeEnough = 0.1
	if len(v.values[a.name]) == 0 || len(v.values[b.name]) == 0 || a.quirk == withHeaders || b.quirk == withHeaders {
		return false
	}
	if a.field.isText() {
		return v.distinct(a.name) != v.distinct(b.name) && (v.none(a.name, isRequest) || v.none(b.name, isRequest))
	}
	return math.Abs(v.sum(a)-v.sum(b)) > closeEnough*max(v.sum(a), v.sum(b))
}

func (v *vetter) sum(c column) (sum float64) {
	for _, text := range v.values[c.name] {
		value, _ := strconv.ParseFloat(text, 64) // other spellings count as nothing
		sum += value * cmp.Or(c.scale, 1)
	}
	return sum
}

func (v *vetter) doubt(chosen, rival column) {
	v.doubts = append(v.doubts, fmt.Sprintf("the %[1]s was a close guess: it was read from %[2]s, and not from %[3]s (settle it with --map %[1]s=NAME)",
		vocabulary[chosen.field].name, Quote(chosen.name), Quote(rival.name)))
}

// byName turns a table's rows into the values of each column.
func byName(names []string, rows [][]string) map[string][]string {
	values := map[string][]string{}
	for _, row := range rows {
		for i, text := range row[:min(len(row), len(names))] {
			values[names[i]] = append(values[names[i]], text)
		}
	}
	return values
}
