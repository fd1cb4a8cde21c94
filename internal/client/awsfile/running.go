package awsfile

// Commands returns each credential_process.
func (f *File) Commands() []string {
	var commands []string
	for i, l := range f.lines {
		if l.isHeader {
			commands = append(commands, valueIn(f.lines[i:nextHeader(f.lines, i+1)], l.header, "credential_process"))
		}
	}
	return commands
}

// SectionsWith returns the headers of the sections that give the key a value.
func (f *File) SectionsWith(key string) map[string]bool {
	headers := map[string]bool{}
	for i, l := range f.lines {
		if l.isHeader && valueIn(f.lines[i:nextHeader(f.lines, i+1)], l.header, key) != "" {
			headers[l.header] = true
		}
	}
	return headers
}
