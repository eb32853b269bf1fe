package format

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// field is something that a log can say about a request.
type field uint8

const (
	unused field = iota
	fieldTime
	fieldDate
	fieldItem
	fieldQuery
	fieldSite
	fieldSize
	fieldLength // Content-Length, which is the size only in a whole response
	fieldRange  // Content-Range
	fieldRangeEnd
	fieldBitrate
	fieldDuration
	fieldBytes
	fieldStatus
	fieldMethod
	fieldCategory
	fieldUser
	fieldTitle
	fieldCount
)

// isText reports whether blanks can be a part of the field's value.
func (f field) isText() bool { return f == fieldItem || f == fieldSite || f >= fieldCategory }

// vocabulary has each field's name in --map, and the names that logs give it, the likeliest first.
// Case and punctuation do not count. A name after "|" is too vague to count inside a nested object.
var vocabulary = [fieldCount]struct{ name, aliases string }{
	fieldTime: {"time", `time timestamp @timestamp ts date_time start_time time_start started_at session_start request_timestamp
		EdgeStartTimestamp event_time time_iso8601 time_local msec unix_time unix_timestamp epoch timestamp_utc time_utc clock_time
		real_time requested_at req_time_sec StartUTC EdgeEndTimestamp | start created_at logged_at request_time when t`},
	fieldDate: {"date", `date | day`},
	fieldItem: {"item", `item item_id content_id asset_id video_id title_id media_id movie_id object_id obj_id program_id
		request_uri ClientRequestURI request_url url url.original url.full uri request_path ClientRequestPath cs-uri-stem cs-uri
		req_url req_path path | request request_line content asset video movie media object obj file filename key title name id`},
	fieldQuery: {"query", `cs-uri-query query_string url.query | query args`},
	fieldSite: {"site", `site site_id site_name pop pop_id pop_name pop_code edge_location x-edge-location EdgeColoCode colo fastly_pop
		server_datacenter datacenter cache_site fastly_server EdgeColoID | edge edge_id cache_id node node_id vho location region`},
	fieldSize:     {"size", `size item_size object_size obj_size file_size content_size asset_size video_size total_size`},
	fieldLength:   {"length", `sent_http_content_length response_content_length resp_content_length sc-content-len content_length obj_content_length`},
	fieldRange:    {"range", `sent_http_content_range content_range`},
	fieldRangeEnd: {"range-end", `sc-range-end`},
	fieldBitrate:  {"bitrate", `bitrate video_bitrate avg_bitrate`},
	fieldDuration: {"duration", `duration watch_time watched seconds_watched watch_duration view_duration play_time session_duration`},
	fieldBytes: {"bytes", `bytes body_bytes_sent EdgeResponseBodyBytes response_body_size resp_body_size response.body.bytes bytes_sent
		sent_bytes bytes_delivered delivered_bytes sc-bytes EdgeResponseBytes response_bytes resp_bytes response_size resp_size
		bytes_out bytes_written body_bytes DownstreamContentSize | sent delivered`},
	fieldStatus: {"status", `status status_code http_status http_status_code response_status resp_status response_code sc-status
		EdgeResponseStatus DownstreamStatus | code response`},
	fieldMethod:   {"method", `method request_method http_method req_method cs-method ClientRequestMethod | verb`},
	fieldCategory: {"category", `category genre`},
	fieldUser:     {"user", `user user_id viewer viewer_id subscriber_id customer_id account_id client_id remote_user`},
	fieldTitle:    {"title", ``},
}

// unitSuffixes scale a column such as duration_ms or "Size (GB)". A time's scale is in seconds.
var unitSuffixes = [fieldCount]map[string]float64{
	fieldTime:     {"s": 0, "sec": 0, "seconds": 0, "ms": 1e-3, "millis": 1e-3, "us": 1e-6, "ns": 1e-9, "utc": 0},
	fieldSize:     byteSuffixes,
	fieldBytes:    byteSuffixes,
	fieldBitrate:  {"bps": 1, "bits": 1, "kbps": 1e3, "kbits": 1e3, "mbps": 1e6, "mbits": 1e6},
	fieldDuration: {"s": 1, "sec": 1, "secs": 1, "seconds": 1, "ms": 1e-3, "millis": 1e-3, "min": 60, "mins": 60, "minutes": 60},
}

var byteSuffixes = map[string]float64{"b": 1, "bytes": 1, "kb": 1e3, "mb": 1e6, "gb": 1e9, "kib": 1 << 10, "mib": 1 << 20, "gib": 1 << 30}

// foreignParents hold fields that look like ours but describe something else, such as upstream.status.
var foreignParents = strings.Fields(`client geo geoip tls ssl upstream origin referer referrer useragent user headers
	requestheaders device cache source error log agent kubernetes docker`)

// Ranks say how sure a column is. The lowest wins.
const (
	rankMapped    = 0
	rankCanonical = 1
	rankPerLevel  = 100
)

// column is a name in a log, and the field that it could give.
type column struct {
	name  string
	field field
	rank  int
	scale float64 // zero if the name states no unit
	vague bool
}

// isFastlyServer reports whether the column holds names such as cache-lhr7350-LHR, which end in the site.
func (c *column) isFastlyServer() bool { return strings.HasSuffix(c.name, "fastly_server") }

var aliases = indexAliases()

func indexAliases() map[string]column {
	index := map[string]column{}
	for f, words := range vocabulary {
		vague := false
		for i, alias := range strings.Fields(words.aliases) {
			_, taken := index[fold(alias)]
			if alias == "|" {
				vague = true
			} else if !taken {
				index[fold(alias)] = column{field: field(f), rank: rankCanonical + i, vague: vague}
			}
		}
	}
	return index
}

func fold(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, name)
}

// recognise finds the field behind a name, or behind the end of a nested one.
func recognise(name string) column {
	parts := strings.Split(name, ".")
	for level := range parts {
		if level > 0 && slices.Contains(foreignParents, fold(parts[level-1])) {
			break
		}
		found := lookUp(fold(strings.Join(parts[level:], "")))
		ofRequest := level > 0 && strings.HasPrefix(fold(parts[level-1]), "req") &&
			(found.field == fieldSize || found.field == fieldBytes || found.field == fieldLength)
		if found.field != unused && !ofRequest && (level == 0 || !found.vague) {
			found.name, found.rank = name, found.rank+level*rankPerLevel
			return found
		}
	}
	return column{name: name}
}

// NamesSite reports whether a column of this name would be taken for the site.
func NamesSite(name string) bool {
	found := recognise(name)
	return found.field == fieldSite && !found.vague
}

func lookUp(folded string) column {
	if found, ok := aliases[folded]; ok {
		return found
	}
	for cut := len(folded) - 1; cut > 0 && len(folded)-cut <= len("seconds"); cut-- {
		found := aliases[folded[:cut]]
		if scale, ok := unitSuffixes[found.field][folded[cut:]]; ok && !found.vague {
			found.scale, found.rank = scale, found.rank+rankPerLevel/2
			return found
		}
	}
	return column{}
}

// Mapping names the columns of fields, as --map does.
type Mapping struct{ names [fieldCount]string }

// ignored is what a Mapping calls the column of a field that is not to be read.
const ignored = "-"

// ParseMapping reads pairs such as "time=ts".
func ParseMapping(pairs []string) (Mapping, error) {
	fields := map[string]field{}
	for f := fieldTime; f < fieldCount; f++ {
		fields[vocabulary[f].name] = f
	}
	var m Mapping
	for _, pair := range pairs {
		key, name, _ := strings.Cut(pair, "=")
		f, name := fields[strings.ToLower(strings.TrimSpace(key))], strings.TrimSpace(name)
		if f == unused || name == "" {
			return m, fmt.Errorf("%q is not FIELD=COLUMN, with a field among %s", pair, strings.Join(slices.Sorted(maps.Keys(fields)), ", "))
		}
		m.names[f] = name
	}
	return m, nil
}

// positional reports whether the item's column is given by its number, so that no header is needed.
func (m *Mapping) positional() bool {
	_, err := strconv.Atoi(m.names[fieldItem])
	return err == nil
}

// columns lists the fields that a name gives. A position, from 1, is another name for a table's column.
func (m *Mapping) columns(name, position string) []column {
	var mapped []column
	for f, wanted := range m.names {
		if wanted != "" && wanted != ignored && (strings.EqualFold(wanted, name) || wanted == position) {
			mapped = append(mapped, column{name: name, field: field(f), rank: rankMapped, scale: statedScale(field(f), name)})
		}
	}
	if found := recognise(name); mapped == nil && found.field != unused && m.names[found.field] == "" {
		return []column{found}
	}
	return mapped
}

// statedScale reads the unit from the last word of a name.
func statedScale(f field, name string) float64 {
	words := strings.FieldsFunc(strings.ToLower(name), func(r rune) bool { return !unicode.IsLetter(r) })
	if len(words) == 0 {
		return 0
	}
	return unitSuffixes[f][words[len(words)-1]]
}
