package itemname

import "testing"

func TestWhatIsFetchedBesideTheVideoIsAncillary(t *testing.T) {
	for item, want := range map[string]bool{
		"/vod/heat/master.m3u8?token=1": true, "/heat.ism/Manifest": true, "/vod/heat/720p/init.mp4": true, "/vod/heat/init.mp4": true,
		"/vod/heat/init_720p.m4s": true, "/heat.ism/dash/heat-video=3000000.dash": true, "/vod/heat/en.vtt": true, "/art/heat.JPG": true,
		"/vod/heat/720p/seg_12.m4s": false, "/films/heat.mp4": false, "/films/heat.ts": false, "/films/heat_1080p.mp4": false, "t12": false,
		"/films/heat.mp4#3": false, "": false,
	} {
		if got := IsAncillary(item); got != want {
			t.Errorf("%q: got %v, with %+v", item, got, Read(item))
		}
	}
}
