@echo off
rem Lets designopt open .dostudy files, for this user.
reg add HKCU\Software\Classes\.dostudy /ve /d designopt.study /f
reg add HKCU\Software\Classes\designopt.study\shell\open\command /ve /d "\"%~dp0designopt-window.exe\" \"%%1\"" /f
