package profile

// A title's own counts are drawn towards its category's, and those towards the region's, as if by so many viewings.
const (
	reachTrust    = 30
	pulledTrust   = 10
	categoryTrust = 30
)

// negligibleUnpulled is the share of the bytes that viewers may leave, as by an abort, before profiles say so.
const negligibleUnpulled = 0.002

func (l *Learner) profileOf(t *title) *Profile {
	p, groups := &l.profile, l.groupsOf(t)
	region, category := groups[0], groups[1]
	usual, asked, unpulled := 1.0, 0.0, 0.0
	for band := range Bands {
		width := float64(segmentsIn(band, bandStart(Bands)))
		// A band that few titles have goes on from the one before.
		usual = (region.Asked[band] + float64(width*usual)) / (region.Offered[band] + width)
		expected := (category.Asked[band] + float64(categoryTrust*width*usual)) / (category.Offered[band] + float64(categoryTrust*width))
		// Of a band that nobody has reached, the question comes up only once somebody has.
		own := float32(1)
		if band < len(t.Asked) {
			own = t.Asked[band] / segmentsIn(band, t.Furthest)
		}
		p.Reach[band] = (own + float32(reachTrust*float32(expected))) / (t.Viewings + reachTrust)
		asked, unpulled = asked+category.Asked[band], unpulled+category.Unpulled[band]
	}
	p.Pulled = p.Pulled[:0]
	if unpulled > negligibleUnpulled*asked {
		l.addPulled(t, category, unpulled/asked)
	}
	l.addShares(t)
	return p
}

func (l *Learner) addPulled(t *title, category *group, usual float64) {
	for band := range Bands {
		left := float32((category.Unpulled[band] + float64(categoryTrust*usual)) / (category.Asked[band] + categoryTrust))
		if band < len(t.Asked) {
			var own float32
			if band < len(t.Unpulled) {
				own = t.Unpulled[band]
			}
			left = (own + float32(pulledTrust*left)) / (t.Asked[band] + pulledTrust)
		}
		l.profile.Pulled = append(l.profile.Pulled, min(1, max(1e-6, 1-left)))
	}
}
