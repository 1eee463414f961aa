Common-emitter amplifier, corner {{case}}

.options temp={{temp}}
.model npn npn (is=1e-14 bf={{beta}} vaf=80 cjc=4p cje=10p tf=0.4n xtb=1.5)

Vcc vcc 0 {{vcc}}
Vin in 0 dc 0 ac 1
Rs in source 600
Cin source base 100u
Rtop vcc base {{r_top}}
Rbottom base 0 {{r_bottom}}
Rc vcc out {{r_collector}}
Q1 out base emitter npn
Re emitter tail {{r_emitter}}
Rtail tail 0 {{r_tail}}
Ctail tail 0 10m
Cload out 0 30p

.control
op
let power = -1000 * i(vcc) * v(vcc)
let down = v(out) - v(base)
let up = v(vcc) - v(out)
print power down up
ac dec 200 1k 10g
let level = db(v(out))
let drop = level[0] - level
meas ac gain find level at=2k
meas ac bandwidth when drop=3 rise=1
quit
.endc
.end
