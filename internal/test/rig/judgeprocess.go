package rig

import (
	"encoding/json"
	"io"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"
)

// sharedJudge is started once, since loading the evaluators takes longer than most batches.
var sharedJudge struct {
	sync.Mutex
	process *judgeProcess
}

// judgeProcess answers each line of questions with a line of answers.
type judgeProcess struct {
	input  io.Writer
	output *json.Decoder
	stderr Buffer
	end    func()
}

func startJudge(t testing.TB) *judgeProcess {
	t.Helper()
	script := filepath.Join(Root(), "testdata", "peers", "judge.mjs")
	ReadFile(t, script) // Go's test cache sees only what this process reads

	cmd := exec.Command(Program(t, "node"), script) //nolint:noctx // it outlives the test
	input, err := cmd.StdinPipe()
	Must(t, err)
	output, err := cmd.StdoutPipe()
	Must(t, err)
	p := &judgeProcess{input: input, output: json.NewDecoder(output)}
	cmd.Env = ScratchEnv(t)
	cmd.Stderr = &p.stderr
	Must(t, cmd.Start())

	p.end = sync.OnceFunc(func() {
		input.Close()
		_ = cmd.Wait() // stderr has any fault
	})
	AfterAllTests(p.end)
	return p
}

func askJudge(t testing.TB, batch judgeBatch) judgeAnswers {
	t.Helper()
	sharedJudge.Lock()
	defer sharedJudge.Unlock()
	if sharedJudge.process == nil {
		sharedJudge.process = startJudge(t)
	}
	p := sharedJudge.process

	var answers judgeAnswers
	err := json.NewEncoder(p.input).Encode(batch)
	if err == nil {
		err = p.output.Decode(&answers)
	}
	if err != nil {
		p.end()
		sharedJudge.process = nil // so that only this test fails
		t.Fatalf("the judge: %v\n%s", err, &p.stderr)
	}
	return answers
}
