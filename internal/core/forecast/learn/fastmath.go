package learn

import "math"

// The functions here are good to about four digits. Unlike package math they give the same bits on
// every processor: each product is rounded by a conversion, which stops the compiler from fusing it.

const ln2 = 0.6931472

// logOf is the natural logarithm of a positive number.
func logOf(x float32) float32 {
	const sqrtHalf = 0x3f3504f3
	bits := math.Float32bits(x) - sqrtHalf
	m := math.Float32frombits(bits&mantissa+sqrtHalf) - 1
	series := 0.99988 + float32(m*(-0.50277+float32(m*(0.35152-float32(m*0.22362)))))
	return float32(float32(int32(bits)>>23)*ln2) + float32(m*series)
}

// expOf is e to the power of x, which must lie between -80 and 80.
func expOf(x float32) float32 {
	twos := float32(x*(1/ln2)) + 127
	whole := int32(twos)
	f := twos - float32(whole)
	return math.Float32frombits(uint32(whole)<<23) * (1 + float32(f*(0.69512+float32(f*(0.22765+float32(f*0.07706))))))
}

// roughLog and roughExp are good to a fifth of a percent, which is plenty for the network's inputs and
// outputs. They look up a number's leading bits.
const roughBits = 8

var roughLogs, roughPowers = func() (logs [1 << roughBits]int32, powers [1 << roughBits]uint32) {
	for i := range logs {
		middle := (float32(i) + 0.5) / (1 << roughBits)
		logs[i] = int32(logOf(1+middle) * ((1 << 23) / ln2))
		powers[i] = math.Float32bits(expOf(float32(float32(i)*(ln2/(1<<roughBits))))) & mantissa
	}
	return logs, powers
}()

const mantissa = 1<<23 - 1

func roughLog(x float32) float32 {
	bits := math.Float32bits(x)
	return float32(float32(int32(bits&^mantissa)-127<<23+roughLogs[uint8(bits>>(23-roughBits))]) * (ln2 / (1 << 23)))
}

func roughExp(x float32) float32 {
	twos := uint32(int32(float32(x*((1<<roughBits)/ln2)) + (127<<roughBits + 0.5)))
	return math.Float32frombits(twos>>roughBits<<23 | roughPowers[uint8(twos)])
}

func sqrtOf(x float32) float32 { return float32(math.Sqrt(float64(x))) }

// clamp is quicker than min and max, which must care for NaN and the sign of zero.
func clamp(x, low, high float32) float32 {
	if x < low {
		return low
	}
	if x > high {
		return high
	}
	return x
}

// positive is x, or zero if x is negative. It has no branch to mispredict.
func positive(x float32) float32 {
	bits := math.Float32bits(x)
	return math.Float32frombits(bits &^ uint32(int32(bits)>>31))
}
