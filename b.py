from h import *
W=mt.load('wilmoth-2012');H=mt.load('hmd-719')
warnings.simplefilter('ignore')
for s in ['female','male','total']:
  w=W[W.sex==s];err=0
  for q in [.003,.05,.4]:
    for k in [-3,0,3]:
      h=np.log(q);m=np.exp(w.a+w.b*h+w.c*h*h+w.v*k).values;t=L(s,q,k=k)
      err=max(err,np.nanmax(abs(t.mx.values/m-1)),abs(1-t.lx[2]/1e5-q))
  print(s,err)
p=H.pivot(index=['country','period','sex'],columns='age',values='lx')
F=D({'q5':1-p[5]/p[0],'q45':1-p[60]/p[15],'e0':H[H.age==0].set_index(['country','period','sex']).ex})
for c in [['q5'],['q5','q45'],['q5','e0'],['q45'],['e0'],['q45','e0']]:
  try:
    t=time.time();r=L(F[c].reset_index());P=r.pivot(index=['country','period','sex'],columns='age',values='lx')
    G=D({'q5':1-P[5]/P[0],'q45':1-P[60]/P[15],'e0':r[r.age==0].set_index(['country','period','sex']).ex});print(c,(G-F).abs().max().to_dict(),(G-F).e0.std(),time.time()-t)
  except Exception as e:print(c,e)
a=L('male',.1,q45=.3);b=L('male',.05);a80=L('male',.1,q45=.3,open_age=80)
Y=L('female',S(np.linspace(.1,.02,12),pd.Index(range(2000,2012),name='year')),q45=np.linspace(.25,.12,12))
M=L('male',[.05,.1]);N=L(D({'sex':'male','q5':[.05,.1],'gdp':[1.5,2.5]}));U=L('male',S([.05,.1],['A','B']))
def rt(t,e):
    mt.write(t,'x.'+e);return mt.read('x.'+e)
T('''
L(F[['q5','q45']].reset_index())
a
a80
L('male',.1,q45=.3,open_age=5)
mt.life_table(a)
(mt.life_table(a).ex-a.ex).abs().max()
(mt.life_table(a80).ex-a80.ex).abs().max()
mt.life_table(M)
mt.life_table(N)
mt.life_table(Y)
mt.decompose(a,b)
mt.decompose(a,b).sum(numeric_only=True).to_dict(),b.ex[0]-a.ex[0]
mt.decompose(M,L('male',[.04,.08],k=1))
mt.decompose(Y[Y.year==2000],Y[Y.year==2011])
mt.indicators(a)
mt.indicators(a80)
mt.indicators(M)
mt.indicators(N)
mt.indicators(U)
mt.expand(a)
mt.expand(a80)
mt.expand(M)
mt.expand(Y)
rt(M,'csv')
mt.life_table(rt(M,'csv'))
mt.life_table(rt(Y,'xlsx'))
mt.life_table(rt(U,'csv'))
mt.fit(Y)
mt.fit(mt.expand(Y))
L('male',np.linspace(.01,.2,20000),e0=np.linspace(75,48,20000))
L('male',q45=np.linspace(.12,.4,5000),e0=np.linspace(76,48,5000))
''',globals())
