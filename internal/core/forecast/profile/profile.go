package profile

// Profile is what one viewing of a title is expected to ask for. It travels as the terms of a penalty row.
type Profile struct {
	// Reach is the requests for each segment of a band, in all renditions together.
	Reach [Bands]float32
	// Pulled is the share of such a segment that a viewer pulls. It is nil if all is.
	Pulled     []float32
	Renditions []Share
	// Unlisted is the share of a rendition that is not among them.
	Unlisted float32
}

// Share is a rendition's share of a title's requests, in the opening segments and later.
type Share struct {
	Rendition      uint32
	Opening, Later float32
}

// Share is that of a rendition at a segment.
func (p *Profile) Share(rendition uint32, segment int32) float32 {
	for i := range p.Renditions {
		switch found := &p.Renditions[i]; {
		case found.Rendition != rendition:
		case segment <= OpeningSegments:
			return found.Opening
		default:
			return found.Later
		}
	}
	return p.Unlisted
}

// Watched is the share of a segment that a viewer pulls.
func (p *Profile) Watched(segment int32) float32 {
	if len(p.Pulled) == 0 {
		return 1
	}
	return p.Pulled[Band(segment)]
}

// The terms are a mark, Unlisted, the number of renditions, Reach, three numbers for each rendition, and Pulled.
const (
	// mark is negative, which the first term of a forecast never is.
	mark      = -1
	headTerms = 3 + Bands
)

// IsProfile reports whether the terms of a row are a profile's.
func IsProfile(terms []float32) bool { return len(terms) >= headTerms && terms[0] == mark }

// AppendTerms appends the profile as the terms of a row.
func (p *Profile) AppendTerms(terms []float32) []float32 {
	terms = append(terms, mark, p.Unlisted, float32(len(p.Renditions)))
	terms = append(terms, p.Reach[:]...)
	for _, r := range p.Renditions {
		terms = append(terms, float32(r.Rendition), r.Opening, r.Later)
	}
	return append(terms, p.Pulled...)
}

// SetTerms is the inverse of AppendTerms. It changes nothing, and reports false, if the terms are no profile's.
func (p *Profile) SetTerms(terms []float32) bool {
	if !IsProfile(terms) || !(terms[2] >= 0 && terms[2] <= maxRenditions) {
		return false
	}
	end := headTerms + 3*int(terms[2])
	if len(terms) != end && len(terms) != end+Bands {
		return false
	}
	p.Unlisted, p.Reach, p.Renditions = terms[1], [Bands]float32(terms[3:]), p.Renditions[:0]
	for at := headTerms; at < end; at += 3 {
		p.Renditions = append(p.Renditions, Share{uint32(terms[at]), terms[at+1], terms[at+2]})
	}
	p.Pulled = append(p.Pulled[:0], terms[end:]...)
	return true
}
