package templates

import (
	"fmt"
	"time"

	"github.com/rolefob/rolefob/internal/api"
)

const chartDate = "2 Jan"

// Chart is counts over time, as bars.
type Chart struct {
	// Unit is the time that a bar stands for.
	Unit    string
	Bars    []Bar
	Summary string
	// Legend says what the bars' parts are, if they have any.
	Legend string
}

// Bar is one count, and a part of it that stands out.
type Bar struct {
	Start     time.Time
	All, Part int
	// Text says the same in words.
	Text string
}

// SessionsByDay charts counts of which the last is today's.
func SessionsByDay(counts []int, today time.Time) Chart {
	c := Chart{Unit: "day", Legend: "Days are in UTC."}
	all := 0
	for i, count := range counts {
		day := today.AddDate(0, 0, i+1-len(counts))
		all += count
		text := day.Format(chartDate) + ": " + api.Count(count, "session")
		c.Bars = append(c.Bars, Bar{Start: day, All: count, Text: text})
	}
	c.Summary = api.Count(all, "session") + " in " + api.Count(len(counts), "day")
	return c
}

func (c Chart) highest() (count int) {
	for _, bar := range c.Bars {
		count = max(count, bar.All)
	}
	return count
}

// box is a rectangle's attributes, in percentages of the chart's size.
type box struct{ x, y, width, height string }

func (c Chart) boxOf(place, count int) box {
	percent := func(share float64) string { return fmt.Sprintf("%.2f%%", 100*share) }
	slot := 1 / float64(len(c.Bars))
	height := 0.0
	if count > 0 {
		height = max(float64(count)/float64(c.highest()), 0.02) // one among thousands must still show
	}
	return box{
		x:      percent((float64(place) + 0.15) * slot),
		y:      percent(1 - height),
		width:  percent(0.7 * slot),
		height: percent(height),
	}
}
