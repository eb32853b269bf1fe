// Package profile learns what a title's viewers ask for: how far they get, in which renditions, and how much of
// each segment they pull. With the rate at which viewings begin, that gives the demand for any of its segments.
package profile

import "math/bits"

// Segments are grouped into bands. The first seven have one each, since most viewers who leave do so early.
// After that each doubling of the position has four, up to 16,384, and the last band has all the rest.
const (
	Bands       = 52
	singleBands = 7
	// OpeningSegments have a mix of renditions of their own, since players start low.
	OpeningSegments = 3
)

// Band is that of a segment, which counts from 1.
func Band(segment int32) int {
	if segment <= singleBands {
		return int(segment) - 1
	}
	shift := bits.Len32(uint32(segment)) - 3
	return min(Bands-1, 4*shift+int(segment>>shift)-1)
}

// bandStart is the first segment of a band.
func bandStart(band int) int32 {
	if band < singleBands {
		return int32(band) + 1
	}
	return int32(4+(band+1)%4) << ((band+1)/4 - 1)
}

// segmentsIn is how many of a band's segments a title has, given its furthest.
func segmentsIn(band int, furthest int32) float32 {
	end := furthest + 1
	if band < Bands-1 {
		end = min(end, bandStart(band+1))
	}
	return float32(max(0, end-bandStart(band)))
}

// Run is the first of the neighbouring segments that count as one in a cache's order of eviction, and their
// number. They lie in one band, and are few enough that a viewer soon passes them.
func Run(segment int32) (first, length int32) {
	const longestShift = 4
	length = 1 << min(longestShift, max(0, bits.Len32(uint32(segment))-3))
	return segment &^ (length - 1), length
}
