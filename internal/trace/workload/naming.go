package workload

import "fmt"

// Naming is how a packager names its files.
type Naming string

// The namings.
const (
	// Folders is HLS with a folder for each rendition: /vod/t7/720p/seg_12.m4s.
	Folders Naming = "folders"
	// Flat is HLS in one folder: /vod/t7/index_720p_00012.ts.
	Flat Naming = "flat"
	// Times is DASH with timestamps, as Unified Origin has it: /vod/t7.ism/dash/t7-video=2800000-4320000.dash.
	Times Naming = "times"
)

func (n Naming) manifest(title string) string {
	if n == Times {
		return "/vod/" + title + ".ism/.mpd"
	}
	return "/vod/" + title + "/master.m3u8"
}

// openers are what a player needs before a rendition's first segment. Either may be empty.
func (n Naming) openers(title string, r rung) (playlist, init string) {
	switch n {
	case Flat:
		return "/vod/" + title + "/index_" + r.name + ".m3u8", ""
	case Times:
		return "", dashTrack(title, r) + ".dash"
	default:
		return "/vod/" + title + "/" + r.name + "/index.m3u8", "/vod/" + title + "/" + r.name + "/init.mp4"
	}
}

// segment takes its number from 0, and its timestamp.
func (n Naming) segment(title string, r rung, number, timestamp int64) string {
	switch n {
	case Flat:
		return fmt.Sprintf("/vod/%s/index_%s_%05d.ts", title, r.name, number+1)
	case Times:
		return fmt.Sprintf("%s-%d.dash", dashTrack(title, r), timestamp)
	default:
		return fmt.Sprintf("/vod/%s/%s/seg_%d.m4s", title, r.name, number+1)
	}
}

func dashTrack(title string, r rung) string {
	kind := "video"
	if r == sound {
		kind = "audio"
	}
	return fmt.Sprintf("/vod/%s.ism/dash/%[1]s-%s=%d", title, kind, r.bitrate)
}
