function rolefob {
    $program = @(Get-Command rolefob -CommandType Application)[0].Source
    $words = [Collections.ArrayList]@($args)
    if ($words[0] -eq 'use') {
        $words.InsertRange(1, @('--shell', 'powershell'))
        $changes = & $program @words
        if ($LASTEXITCODE -eq 0 -and $changes) { $changes -join "`n" | Invoke-Expression }
        return
    }

    # PowerShell takes the first -- out of a function's arguments, so put it back.
    $typed = [Management.Automation.Language.Parser]::ParseInput((Get-PSCallStack)[1].Position.Text, [ref]$null, [ref]$null)
    $call = $typed.Find({ $args[0] -is [Management.Automation.Language.CommandAst] -and $args[0].GetCommandName() -eq 'rolefob' }, $true)
    $dashes = @($call.CommandElements.Extent.Text).IndexOf('--')
    if ($dashes -gt 0) { $words.Insert($dashes - 1, '--') }
    if ($MyInvocation.ExpectingInput) { $input | & $program @words } else { & $program @words }
}

