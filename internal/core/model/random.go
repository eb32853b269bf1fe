package model

// Mix scrambles a number, one to one. It is the finaliser of the SplitMix64 generator.
func Mix(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// Random is a seeded generator whose whole state is one number, so that it persists as a field.
type Random uint64

// Uint64 returns the next number.
func (r *Random) Uint64() uint64 {
	*r += 0x9e3779b97f4a7c15
	return Mix(uint64(*r))
}

// Float64 returns the next number from 0 up to, but not including, 1.
func (r *Random) Float64() float64 { return float64(r.Uint64()>>11) / (1 << 53) }
