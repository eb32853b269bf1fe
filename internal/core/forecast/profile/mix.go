package profile

import "maps"

const (
	// maxRenditions is room for a ladder in two codecs and a dozen languages. Beyond it the least used gives way.
	maxRenditions = 48
	// maxUsualShares bounds the region's table, in a catalog whose renditions are named by their exact bitrates.
	maxUsualShares = 4096
	// usualRequests is how many a usual share rests on before its counts are halved.
	usualRequests = 1e7
)

// mixTrust is as reachTrust. Viewers choose a rendition by their screens and lines, far more than by the title.
const mixTrust = 200

// stages holds a number for the opening segments, and one for the later ones.
type stages[T float32 | float64] [2]T

func stageOf(segment int32) int {
	if segment <= OpeningSegments {
		return 0
	}
	return 1
}

// mix counts a title's requests by rendition.
type mix struct {
	Renditions []renditionCount
	All        stages[float32]
	// Unshared is what All has gained since the region's table last heard of it.
	Unshared stages[float32]
}

type renditionCount struct {
	Rendition          uint32
	Requests, Unshared stages[float32]
}

// usualShare counts the requests for a rendition, and all requests for the titles that have it.
type usualShare struct{ Requests, Among stages[float64] }

// countRendition reports whether the placer's idea of the rendition is now too old: it is new, and is more than a stray request.
func (l *Learner) countRendition(t *title, rendition uint32, segment int32, requests float32) (isNews bool) {
	stage, found := stageOf(segment), t.Mix.find(rendition)
	t.Mix.All[stage] += requests
	t.Mix.Unshared[stage] += requests
	found.Requests[stage] += requests
	found.Unshared[stage] += requests
	return found.Requests[0]+found.Requests[1] == 2
}

func (m *mix) find(rendition uint32) *renditionCount {
	for i := range m.Renditions {
		if m.Renditions[i].Rendition == rendition {
			return &m.Renditions[i]
		}
	}
	if len(m.Renditions) < maxRenditions {
		m.Renditions = append(m.Renditions, renditionCount{Rendition: rendition})
		return &m.Renditions[len(m.Renditions)-1]
	}
	least := &m.Renditions[0]
	for i := range m.Renditions {
		if r := &m.Renditions[i]; r.Requests[0]+r.Requests[1] < least.Requests[0]+least.Requests[1] {
			least = r
		}
	}
	*least = renditionCount{Rendition: rendition}
	return least
}

func (m *mix) halve() {
	halveAll(m.All[:])
	for i := range m.Renditions {
		halveAll(m.Renditions[i].Requests[:])
	}
}

// shareOut adds a title's latest requests to the region's table. Once a viewing is often enough.
func (l *Learner) shareOut(t *title) {
	for i := range t.Mix.Renditions {
		r := &t.Mix.Renditions[i]
		usual := l.usualShareOf(r.Rendition)
		for stage := range r.Unshared {
			usual.Requests[stage] += float64(r.Unshared[stage])
			usual.Among[stage] += float64(t.Mix.Unshared[stage])
		}
		if usual.Among[1] > usualRequests {
			halveAll(usual.Requests[:])
			halveAll(usual.Among[:])
		}
		r.Unshared = stages[float32]{}
	}
	t.Mix.Unshared = stages[float32]{}
}

func (l *Learner) usualShareOf(rendition uint32) *usualShare {
	table := l.state.Renditions
	if table[rendition] == nil {
		for least := 2.0; len(table) >= maxUsualShares; least *= 4 {
			maps.DeleteFunc(table, func(_ uint32, u *usualShare) bool { return u.Requests[0]+u.Requests[1] < least })
		}
		table[rendition] = &usualShare{}
	}
	return table[rendition]
}

// addShares counts in viewings, not requests: a viewer mostly stays in one rendition.
func (l *Learner) addShares(t *title) {
	p := &l.profile
	p.Renditions, p.Unlisted = p.Renditions[:0], 0.5/(t.Viewings+1)
	var sums stages[float32]
	for _, r := range t.Mix.Renditions {
		if l.isUnheardOf(&r) {
			p.Renditions = append(p.Renditions, Share{Rendition: r.Rendition})
			continue
		}
		var shares stages[float32]
		for stage := range shares {
			own := (r.Requests[stage] + 1/float32(len(t.Mix.Renditions))) / (t.Mix.All[stage] + 1)
			shares[stage] = own
			if usual := l.state.Renditions[r.Rendition]; usual != nil {
				// The table may rest on little more than this title.
				trust := mixTrust * float32(1-min(1, float64(t.Mix.All[stage]+1)/(usual.Among[stage]+1)))
				expected := float32(usual.Requests[stage] / (usual.Among[stage] + 1))
				shares[stage] = (float32((t.Viewings+1)*own) + float32(trust*expected)) / (t.Viewings + 1 + trust)
			}
			sums[stage] += shares[stage]
		}
		p.Renditions = append(p.Renditions, Share{r.Rendition, shares[0], shares[1]})
	}
	l.shareRest(t, &sums)
	// The shares of a young title add up to less than one, for the renditions that nobody has asked for yet.
	known := t.Viewings / (t.Viewings + unseenTrust)
	for i := range p.Renditions {
		p.Renditions[i].Opening /= float32(known*sums[0]) + float32((1-known)*max(1, sums[0]))
		p.Renditions[i].Later /= float32(known*sums[1]) + float32((1-known)*max(1, sums[1]))
	}
}

// unseenTrust is the viewings after which a title's renditions have probably all been seen.
const unseenTrust = 8
