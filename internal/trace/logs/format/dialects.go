package format

import (
	"slices"
	"strings"
)

// dialect is the column names of one product that would be too vague in any other log.
type dialect struct {
	// marks are the columns by which it is known.
	marks  []string
	fields map[string]field
	// events are the endings of the event's column on the rows that are requests.
	events []string
	// endTimed says that a row's time is the end of its duration.
	endTimed bool
}

var dialects = []dialect{
	{ // Wowza logs many events of a stream, with running totals. The last has them all.
		marks: []string{"x-event", "x-category"}, events: []string{"destroy"}, endTimed: true,
		fields: map[string]field{
			"x-event": fieldEvent, "x-sname": fieldItem, "sc-stream-bytes": fieldBytes, "x-file-size": fieldSize,
			"x-duration": fieldDuration, "tz": fieldZone,
		},
	},
	{ // Traffic Server's field codes, which Traffic Control uses as keys
		marks: []string{"chi", "pssc"},
		fields: map[string]field{
			"cqtq": fieldTime, "cquuc": fieldItem, "cqhm": fieldMethod, "pssc": fieldStatus, "b": fieldBytes, "pscl": fieldBytes,
			"crc": fieldCache, "phn": fieldSite,
		},
	},
	{ // S3, where a listing is a GET too
		marks: []string{"operation", "requester"}, events: []string{"GET.OBJECT"},
		fields: map[string]field{"operation": fieldEvent},
	},
	{ // Azure, which mixes in the firewall's and the health probes' records
		marks: []string{"operationName", "category"}, events: []string{"AccessLog", "StorageRead"},
		fields: map[string]field{"category": fieldEvent},
	},
}

func (d *dialect) isRequest(event string) bool {
	return slices.ContainsFunc(d.events, func(ending string) bool { return strings.HasSuffix(event, ending) })
}

func findDialect(names []string) dialect {
	for _, d := range dialects {
		if !slices.ContainsFunc(d.marks, func(mark string) bool { return !slices.Contains(names, mark) }) {
			return d
		}
	}
	return dialect{}
}

// quirk is something that a column's values need, beyond their field.
type quirk uint8

const (
	// withHeaders counts the response's headers among its bytes.
	withHeaders quirk = iota + 1
	// siteLast and siteFirst name a server, as cache-lhr7350-LHR or AMS-0a1b2c3d.
	siteLast
	siteFirst
	cloudFrontEdge
	// slashless is a path that may lack its first slash.
	slashless
)

var quirks = map[quirk]string{
	withHeaders:    "bytes_sent sent_bytes sc-bytes EdgeResponseBytes response_bytes response_size bytes_out bytes_written",
	siteLast:       "fastly_server",
	siteFirst:      "jsonPayload.cacheId",
	cloudFrontEdge: "x-edge-location",
	slashless:      "reqPath",
}

func quirkOf(alias string) quirk {
	for q, names := range quirks {
		if slices.ContainsFunc(strings.Fields(names), func(name string) bool { return fold(name) == fold(alias) }) {
			return q
		}
	}
	return 0
}
