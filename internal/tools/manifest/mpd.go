package manifest

import (
	"bytes"
	"cmp"
	"encoding/xml"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// This file has the parts of a DASH manifest (ISO/IEC 23009-1) that say where its segments are.

type mpd struct {
	XMLName  xml.Name `xml:"MPD"`
	Type     string   `xml:"type,attr"`
	Duration seconds  `xml:"mediaPresentationDuration,attr"`
	BaseURLs []string `xml:"BaseURL"`
	Periods  []period `xml:"Period"`
}

type period struct {
	level
	Start  *seconds        `xml:"start,attr"`
	Length seconds         `xml:"duration,attr"`
	Sets   []adaptationSet `xml:"AdaptationSet"`
}

type adaptationSet struct {
	level
	Representations []representation `xml:"Representation"`
}

type representation struct {
	level
	ID        string `xml:"id,attr"`
	Bandwidth uint32 `xml:"bandwidth,attr"`
}

// level is what a representation takes from its adaptation set and its period, unless it has its own.
type level struct {
	BaseURLs    []string     `xml:"BaseURL"`
	ContentType string       `xml:"contentType,attr"`
	MimeType    string       `xml:"mimeType,attr"`
	Properties  []descriptor `xml:"EssentialProperty"`
	Base        *segments    `xml:"SegmentBase"`
	List        *segments    `xml:"SegmentList"`
	Template    *segments    `xml:"SegmentTemplate"`
}

type descriptor struct {
	Scheme string `xml:"schemeIdUri,attr"`
}

// segments is any of the three ways to give them.
type segments struct {
	Timescale    uint32       `xml:"timescale,attr"`
	Duration     float64      `xml:"duration,attr"`
	Offset       *uint64      `xml:"presentationTimeOffset,attr"`
	StartNumber  *uint64      `xml:"startNumber,attr"`
	EndNumber    *uint64      `xml:"endNumber,attr"`
	IndexRange   string       `xml:"indexRange,attr"`
	Media        string       `xml:"media,attr"`
	InitTemplate string       `xml:"initialization,attr"`
	Init         *source      `xml:"Initialization"`
	Timeline     []run        `xml:"SegmentTimeline>S"`
	URLs         []segmentURL `xml:"SegmentURL"`
}

type source struct {
	URL   string `xml:"sourceURL,attr"`
	Range string `xml:"range,attr"`
}

type segmentURL struct {
	URL   string `xml:"media,attr"`
	Range string `xml:"mediaRange,attr"`
}

// run is segments of one duration. With negative Repeats it goes on to the next run or the period's end.
type run struct {
	Time     *uint64 `xml:"t,attr"`
	Number   *uint64 `xml:"n,attr"`
	Duration uint64  `xml:"d,attr"`
	Repeats  int64   `xml:"r,attr"`
}

func parseMPD(text []byte) (*mpd, error) {
	decoder := xml.NewDecoder(bytes.NewReader(text))
	decoder.CharsetReader = func(_ string, text io.Reader) (io.Reader, error) { return text, nil } // it has been decoded
	var m mpd
	if err := decoder.Decode(&m); err != nil {
		line, _ := decoder.InputPos()
		return nil, fmt.Errorf("line %d: not a DASH manifest: %w", line, err)
	}
	return &m, nil
}

// under returns the level with what it inherits, apart from BaseURLs.
func (l level) under(parent level) level {
	return level{
		ContentType: cmp.Or(l.ContentType, parent.ContentType), MimeType: cmp.Or(l.MimeType, parent.MimeType),
		Properties: slices.Concat(l.Properties, parent.Properties),
		Base:       l.Base.under(parent.Base), List: l.List.under(parent.List), Template: l.Template.under(parent.Template),
	}
}

func (s *segments) under(parent *segments) *segments {
	if s == nil || parent == nil {
		return cmp.Or(s, parent)
	}
	merged := segments{
		Timescale: cmp.Or(s.Timescale, parent.Timescale), Duration: cmp.Or(s.Duration, parent.Duration), Offset: cmp.Or(s.Offset, parent.Offset),
		StartNumber: cmp.Or(s.StartNumber, parent.StartNumber), EndNumber: cmp.Or(s.EndNumber, parent.EndNumber),
		IndexRange: cmp.Or(s.IndexRange, parent.IndexRange), Media: cmp.Or(s.Media, parent.Media),
		InitTemplate: cmp.Or(s.InitTemplate, parent.InitTemplate), Init: cmp.Or(s.Init, parent.Init), Timeline: s.Timeline, URLs: s.URLs,
	}
	if s.Timeline == nil {
		merged.Timeline = parent.Timeline
	}
	if s.URLs == nil {
		merged.URLs = parent.URLs
	}
	return &merged
}

// content is not played for thumbnails and trick modes, which only a viewer who scrubs asks for.
func (l level) content() (content Content, played bool) {
	if slices.Contains(l.Properties, descriptor{"http://dashif.org/guidelines/trickmode"}) {
		return Picture, false
	}
	switch kind, _, _ := strings.Cut(cmp.Or(l.ContentType, l.MimeType), "/"); kind {
	case "audio":
		return Sound, true
	case "text", "application":
		return Text, true
	default:
		return Picture, kind != "image"
	}
}

// seconds is read from an ISO 8601 duration.
type seconds float64

var isoDuration = regexp.MustCompile(`^P(?:0+Y)?(?:0+M)?(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:(\d+(?:\.\d*)?|\.\d+)S)?)?$`)

// UnmarshalText implements encoding.TextUnmarshaler.
func (s *seconds) UnmarshalText(text []byte) error {
	match := isoDuration.FindStringSubmatch(strings.TrimSpace(string(text)))
	if match == nil {
		return fmt.Errorf("%.40q is not a duration such as PT1H30M", text)
	}
	*s = 0
	for i, unit := range []float64{24 * 3600, 3600, 60, 1} {
		count, _ := strconv.ParseFloat(match[i+1], 64) // an absent one is zero
		*s += seconds(count * unit)
	}
	return nil
}
