package format

import (
	"slices"
	"strings"
	"unicode"
)

// field is something that a log can say about a request.
type field uint8

const (
	unused field = iota
	fieldTime
	fieldDate
	fieldZone
	fieldItem
	fieldQuery
	fieldHost
	fieldSite
	fieldSize
	fieldLength     // Content-Length, which is the size only in a whole response
	fieldRange      // Content-Range
	fieldAskedRange // Range
	fieldOffset
	fieldRangeEnd
	fieldBitrate
	fieldDuration
	fieldBytes
	fieldStatus
	fieldMethod
	fieldCache
	fieldCacheLookup // the cache was asked, so a request that is no hit is a miss
	fieldFromViewer  // false where another cache asked
	fieldShield      // true there
	fieldEvent       // see dialect.events
	fieldCategory
	fieldUser
	fieldTitle
	fieldViewer  // CMCD's session id
	fieldContent // its content id
	fieldReport  // the CMCD-Session header, which has both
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
	fieldZone: {"zone", `log_zone`},
	fieldItem: {"item", `item item_id content_id asset_id video_id title_id media_id movie_id object_id obj_id program_id
		request_uri ClientRequestURI request_url url url.original url.full uri request_path ClientRequestPath cs-uri-stem cs-uri
		req_url req_path ClientReqURI document_uri path | request request_line req content asset video movie media object obj file filename key title name id`},
	fieldQuery: {"query", `cs-uri-query query_string url.query queryStr | query args`},
	fieldHost: {"host", `http_host x-host-header request_host req_host ClientRequestHost url.domain headers.host cs-host vhost
		authority request.host properties.hostName server_name | host domain`},
	fieldSite: {"site", `site site_id site_name pop pop_id pop_name pop_code edge_location x-edge-location EdgeColoCode colo fastly_pop
		server_datacenter datacenter cache_site fastly_server jsonPayload.cacheId EdgeColoID | edge edge_id cache_id node node_id vho location region`},
	fieldSize: {"size", `size item_size object_size obj_size file_size content_size asset_size video_size total_size`},
	fieldLength: {"length", `sent_http_content_length response_content_length resp_content_length sc-content-len rspContentLen
		EdgeResponseContentLength content_length obj_content_length`},
	fieldRange: {"range", `sent_http_content_range content_range response_content_range resp_content_range sc-content-range
		EdgeResponseContentRange ResponseHeaders.content-range`},
	fieldAskedRange: {"asked-range", `http_range range range_header request_range req_range byte_range cs-range ClientReqRange
		headers.range RequestHeaders.range`},
	fieldOffset:   {"offset", `offset sc-range-start range_start byte_offset`},
	fieldRangeEnd: {"range-end", `sc-range-end range_end`},
	fieldBitrate:  {"bitrate", `bitrate video_bitrate avg_bitrate`},
	fieldDuration: {"duration", `duration watch_time watched seconds_watched watch_duration view_duration play_time session_duration`},
	fieldBytes: {"bytes", `bytes body_bytes_sent EdgeResponseBodyBytes response_body_size resp_body_size response.body.bytes bytes_sent
		sent_bytes bytes_delivered delivered_bytes sc-bytes EdgeResponseBytes response_bytes resp_bytes response_size resp_size
		bytes_out bytes_written body_bytes DownstreamContentSize | sent delivered`},
	fieldStatus: {"status", `status_code http_status_code status http_status response_status resp_status response_code sc-status
		EdgeResponseStatus DownstreamStatus | code response`},
	fieldMethod: {"method", `method request_method http_method req_method cs-method ClientRequestMethod | verb`},
	fieldCache: {"cache", `cache cache_status upstream_cache_status CacheCacheStatus x-edge-response-result-type x-edge-result-type
		cache_result cache_state response_state fastly_info.state cache_hit is_cache_hit x-cache x-cache-status sent_http_x_cache
		sent_http_x_cache_status sent_http_cache_status s-cachestatus Varnish:hitmiss Varnish:handling | cached hit is_hit`},
	fieldCacheLookup: {"cache-lookup", `httpRequest.cacheLookup`},
	fieldFromViewer:  {"from-viewer", `fastly_is_edge is_edge isReceivedFromClient`},
	fieldShield:      {"shield", `fastly_is_shield is_shield`},
	fieldEvent:       {"event", ``},
	fieldCategory:    {"category", `category genre`},
	fieldUser:        {"user", `user user_id viewer viewer_id subscriber_id customer_id account_id client_id remote_user`},
	fieldTitle:       {"title", ``},
	fieldViewer:      {"cmcd-sid", `cmcd_sid cmcd-session-id x-playback-session-id http_x_playback_session_id`},
	fieldContent:     {"cmcd-cid", `cmcd_cid cmcd-content-id`},
	fieldReport:      {"cmcd", `cmcd cmcd-session http_cmcd_session cs-cmcd-session headers.cmcd-session RequestHeaders.cmcd-session arg_cmcd`},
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
	// bare says that the name is the field's own, but for a unit or the objects around it.
	bare  bool
	quirk quirk
}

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
				index[fold(alias)] = column{field: field(f), rank: rankCanonical + i, vague: vague, bare: alias == words.name, quirk: quirkOf(alias)}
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
	if len(name) > maxLabelBytes {
		return column{name: name}
	}
	parts := strings.Split(name, ".")
	for level := range parts {
		if level > 0 && slices.Contains(foreignParents, fold(parts[level-1])) {
			break
		}
		found := lookUp(fold(strings.Join(parts[level:], "")))
		ofRequest := level > 0 && strings.HasPrefix(fold(parts[level-1]), "req") &&
			(found.field == fieldSize || found.field == fieldBytes || found.field == fieldLength || found.field == fieldRange)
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
